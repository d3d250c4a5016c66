import type { JsonObject } from '../../../base/json.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { alertSummaryOf, colourOf, footerOf, headlineOf } from '../alert-wording.ts';
import { alertFieldsOf, fenced } from '../chat/alert-parts.ts';
import { hasText } from '../chat/content.ts';
import { MAX_LENGTHS } from './message.ts';

export function alert(notice: AlertNotice): JsonObject {
  const { markdown } = ESCAPES;
  const description = markdown(
    [alertSummaryOf(notice), notice.message].filter(hasText).join('\n\n'),
  );
  const fields = alertFieldsOf(notice).map(([name, value]) => ({
    name: markdown(name),
    value: markdown(value),
    inline: true,
  }));
  const stack = notice.stack
    ? [{ name: 'Stack', value: fenced(notice.stack, MAX_LENGTHS.value) }]
    : [];
  const embed = {
    title: markdown(headlineOf(notice)),
    ...(description && { description }),
    color: Number.parseInt(colourOf(notice).slice(1), 16),
    fields: [...fields, ...stack],
    footer: { text: footerOf(notice) },
  };
  return { embeds: [embed] };
}
