import type { JsonObject } from '../../../base/json.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { alertSummaryOf, colourOf, footerOf, headlineOf } from '../alert-wording.ts';
import { alertFieldsOf, fenced } from '../chat/alert-parts.ts';
import { hasText } from '../chat/content.ts';
import { MAX_BLOCK_PARTS, MAX_SECTION_LENGTH, section } from './message.ts';

const plain = (text: string): JsonObject => ({
  type: 'plain_text',
  text: ESCAPES.slack(text),
  emoji: false,
});

function fieldSections(notice: AlertNotice): JsonObject[] {
  const fields = alertFieldsOf(notice).map(([name, value]) => plain(`${name}: ${value}`));
  return Array.from({ length: Math.ceil(fields.length / MAX_BLOCK_PARTS) }, (_, at) => ({
    type: 'section',
    fields: fields.slice(at * MAX_BLOCK_PARTS, (at + 1) * MAX_BLOCK_PARTS),
  }));
}

/** Blocks have a colour only inside an attachment. */
export function alert(notice: AlertNotice): JsonObject {
  const paragraphs = [alertSummaryOf(notice), notice.message].filter(hasText);
  const blocks = [
    ...paragraphs.map((text) => ({ type: 'section', text: plain(text) })),
    ...fieldSections(notice),
    ...(notice.stack ? [section(fenced(notice.stack, MAX_SECTION_LENGTH, ESCAPES.slack))] : []),
    { type: 'context', elements: [plain(footerOf(notice))] },
  ];
  const text = ESCAPES.slack(headlineOf(notice));
  return { text, attachments: [{ color: colourOf(notice), blocks }] };
}
