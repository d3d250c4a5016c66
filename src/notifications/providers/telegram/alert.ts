import { fitText } from '../../../base/fit-text.ts';
import type { JsonObject } from '../../../base/json.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { alertSummaryOf, footerOf, headlineOf } from '../alert-wording.ts';

/** Telegram has no colours but these. */
const DOTS = { info: '🔵', warning: '🟠', critical: '🔴', resolved: '🟢' };

/** Leaves room for the fields and the stack. */
const MAX_MESSAGE_LENGTH = 2000;

const { html } = ESCAPES;

export function telegramAlert(notice: AlertNotice): JsonObject {
  const { phase, level, message, fields, stack } = notice;
  const dot = DOTS[phase === 'resolution' ? 'resolved' : level];
  const parts = [
    `${dot} <b>${html(headlineOf(notice))}</b>\n<i>${html(footerOf(notice))}</i>`,
    html(alertSummaryOf(notice)),
    html(fitText(message, MAX_MESSAGE_LENGTH)),
    Object.entries(fields)
      .map(([name, value]) => `<b>${html(name)}:</b> ${html(value)}`)
      .join('\n'),
    stack && `<pre>${html(stack)}</pre>`,
  ];
  const text = parts.filter(Boolean).join('\n\n');
  return { text, parse_mode: 'HTML', disable_web_page_preview: true };
}
