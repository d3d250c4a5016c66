import type { JsonObject } from '../../base/json.ts';
import { attachmentMetadata } from '../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import { Redaction } from '../../runtime/audit/events/redaction.ts';
import type { Adapter } from './adapter.ts';

export const log: Adapter<ProviderOf<'log'>> = {
  // It lists them, which is all that a log should hold of a file.
  carries: (attachments) => attachments,

  async send(message, { name }, { context }) {
    const { idempotencyKey, namespace, tenant, actionType, payload, metadata } = message;
    const { attachments = [], trace } = message;
    const entry: JsonObject = {
      provider: name,
      idempotencyKey,
      namespace,
      tenant,
      actionType,
      payload,
      ...(metadata && { metadata }),
      ...(attachments.length > 0 && { attachments: attachments.map(attachmentMetadata) }),
      ...(trace && { traceId: trace.traceId }),
    };
    const redaction = new Redaction(context.redact, [entry, context.sources]);
    context.log(redaction.apply(entry, []) as JsonObject, 'message');
    return { logged: true };
  },

  check: async () => 'it needs no service',
};
