import type { CompiledWebhook, WebhookDocument } from '../../model/schema/webhook.ts';
import { checkUrl } from '../field-values.ts';
import type { Report, ValidFields } from '../finding.ts';

export function compileWebhook(
  document: ValidFields<WebhookDocument>,
  report: Report,
): CompiledWebhook {
  const { name, description, url = '', signingSecret = '', events = [] } = document;
  checkUrl(url, report);
  return { name, description, url, signingSecret, events: events.toSorted() };
}
