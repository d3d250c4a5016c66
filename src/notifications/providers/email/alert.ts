import type { JsonObject } from '../../../base/json.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import {
  alertDetailsOf,
  alertSummaryOf,
  colourOf,
  footerOf,
  headlineOf,
} from '../alert-wording.ts';

const { html } = ESCAPES;

const paragraph = (text: string): string =>
  text && `<p style="white-space:pre-wrap">${html(text)}</p>`;

export function emailAlert(notice: AlertNotice): JsonObject {
  const subject = headlineOf(notice);
  const rows = Object.entries(notice.fields).map(
    ([name, value]) => `<tr><th align="left">${html(name)}</th><td>${html(value)}</td></tr>`,
  );
  const parts = [
    `<div style="border-left:4px solid ${colourOf(notice)};padding-left:12px">`,
    `<h2>${html(subject)}</h2>`,
    paragraph(alertSummaryOf(notice)),
    paragraph(notice.message),
    rows.length > 0 && `<table>${rows.join('')}</table>`,
    notice.stack && `<pre>${html(notice.stack)}</pre>`,
    `<p><small>${html(footerOf(notice))}</small></p></div>`,
  ];
  return { subject, body: alertDetailsOf(notice), html: parts.filter(Boolean).join('\n') };
}
