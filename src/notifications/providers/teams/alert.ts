import type { JsonObject } from '../../../base/json.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import { ESCAPES } from '../../../model/notifications/liquid/escaping.ts';
import { alertSummaryOf, colourOf, footerOf, headlineOf } from '../alert-wording.ts';
import { alertFieldsOf } from '../chat/alert-parts.ts';
import { hasText } from '../chat/content.ts';
import { banner, plainBlock } from './card.ts';

export function alert(notice: AlertNotice): JsonObject {
  const facts = alertFieldsOf(notice).map(([name, value]) => ({
    title: ESCAPES.teams(name),
    value: ESCAPES.teams(value),
  }));
  const body = [
    banner(headlineOf(notice), colourOf(notice)),
    ...[alertSummaryOf(notice), notice.message].filter(hasText).map((text) => plainBlock(text)),
    ...(facts.length > 0 ? [{ type: 'FactSet', facts }] : []),
    ...(notice.stack ? [plainBlock(notice.stack, { fontType: 'Monospace', size: 'Small' })] : []),
    plainBlock(footerOf(notice), { isSubtle: true, size: 'Small' }),
  ];
  return { summary: headlineOf(notice), adaptive_card: { body, msteams: { width: 'Full' } } };
}
