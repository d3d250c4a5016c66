import type { JsonObject } from '../../../base/json.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { colourOf, footerOf, headlineOf, summaryOf } from '../alert-wording.ts';
import { fenced, fieldsOf } from '../chat/alert-parts.ts';
import { hasText } from '../chat/content.ts';
import { MOST_PARTS, SECTION, section } from './message.ts';

const plain = (text: string): JsonObject => ({
  type: 'plain_text',
  text: ESCAPES.slack(text),
  emoji: false,
});

function fieldSections(notice: AlertNotice): JsonObject[] {
  const fields = fieldsOf(notice).map(([name, value]) => plain(`${name}: ${value}`));
  return Array.from({ length: Math.ceil(fields.length / MOST_PARTS) }, (_, at) => ({
    type: 'section',
    fields: fields.slice(at * MOST_PARTS, (at + 1) * MOST_PARTS),
  }));
}

/** Blocks have a colour only inside an attachment. */
export function alert(notice: AlertNotice): JsonObject {
  const paragraphs = [summaryOf(notice), notice.message].filter(hasText);
  const blocks = [
    ...paragraphs.map((text) => ({ type: 'section', text: plain(text) })),
    ...fieldSections(notice),
    ...(notice.stack ? [section(fenced(notice.stack, SECTION, ESCAPES.slack))] : []),
    { type: 'context', elements: [plain(footerOf(notice))] },
  ];
  const text = ESCAPES.slack(headlineOf(notice));
  return { text, attachments: [{ color: colourOf(notice), blocks }] };
}
