import type { CompiledWebhook, WebhookDocument } from '../../model/schema/webhook.ts';
import { checkUrl } from '../field-values.ts';
import type { Report, Salvaged } from '../finding.ts';

export function compileWebhook(
  document: Salvaged<WebhookDocument>,
  report: Report,
): CompiledWebhook {
  const { name, description, url = '', signingSecret = '', events = [] } = document;
  checkUrl(url, report);
  return { name, description, url, signingSecret, events: events.toSorted() };
}
