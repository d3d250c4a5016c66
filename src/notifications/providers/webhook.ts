import { stringifyExactJson } from '../../base/exact-json.ts';
import { signedHeaders } from '../../guardrails/webhooks/signature.ts';
import { attachmentMetadata } from '../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import { Secret } from '../../runtime/outbound/secret.ts';
import type { Adapter } from './adapter.ts';
import { checkReachable } from './check-reachable.ts';
import { filePart, multipart } from './multipart.ts';
import { untilRateLimitResets } from './pauses.ts';
import { bodyOf } from './payload.ts';
import type { ProviderMessage } from './provider.ts';
import type { ProviderCall } from './provider-call.ts';
import { everyRoute, urlFor } from './routes.ts';

type Settings = ProviderOf<'webhook'>;

const JSON_TYPE = 'application/json';

function headersOf({ headers = {} }: Settings, call: ProviderCall): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, call.reveal(value)]),
  );
}

function encode({ payload, attachments = [] }: ProviderMessage): {
  contentType: string;
  body: string | Buffer;
} {
  const json = stringifyExactJson(payload);
  if (attachments.length === 0) return { contentType: JSON_TYPE, body: json };
  const listed = JSON.stringify(attachments.map(attachmentMetadata));
  return multipart([
    { name: 'payload', content: json, contentType: JSON_TYPE },
    { name: 'attachments', content: listed, contentType: JSON_TYPE },
    ...attachments.map((attachment, at) => filePart(`files[${at}]`, attachment)),
  ]);
}

export const webhook: Adapter<Settings> = {
  destination: urlFor,
  pauseMs: untilRateLimitResets,
  carries: (attachments) => attachments,

  async send(message, settings, call) {
    const { contentType, body } = encode(message);
    // A caller's id can be a part of the key, and a header carries only ASCII.
    const id = message.idempotencyKey.replace(/[^!-$&-~]+/g, (text) =>
      Buffer.from(text).toString('hex').replace(/../g, '%$&'),
    );
    const key = settings.signingSecret && new Secret(call.reveal(settings.signingSecret));
    const headers = {
      ...headersOf(settings, call),
      'content-type': contentType,
      'idempotency-key': id,
      ...(key && signedHeaders({ id, body }, call.context.clock(), key)),
    };
    const url = call.reveal(urlFor(message, settings));
    const response = await call.requestOrThrow({ url, headers, body });
    return { status: response.status, body: bodyOf(response) };
  },

  check: async (settings, call) =>
    checkReachable(everyRoute(settings.url, settings.routes), call, headersOf(settings, call)),
};
