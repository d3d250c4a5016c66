import { signedHeaders } from '../../guardrails/webhooks/signature.ts';
import { attachmentMetadata } from '../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import { Secret } from '../../runtime/outbound/secret.ts';
import type { Adapter } from './adapter.ts';
import { reach } from './check-reachable.ts';
import { filePart, multipart } from './multipart.ts';
import { bodyOf } from './payload.ts';
import type { Message } from './provider.ts';
import type { Link } from './provider-call.ts';
import { everyRoute, urlFor } from './routes.ts';

type Settings = ProviderOf<'webhook'>;

const JSON_TYPE = 'application/json';

function headersOf({ headers = {} }: Settings, link: Link): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, link.reveal(value)]),
  );
}

function encode({ payload, attachments = [] }: Message): {
  contentType: string;
  body: string | Buffer;
} {
  const json = JSON.stringify(payload);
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
  carries: (attachments) => attachments,

  async send(message, settings, link) {
    const { contentType, body } = encode(message);
    // A caller's id can be a part of the key, and a header carries only ASCII.
    const id = message.idempotencyKey.replace(/[^!-$&-~]+/g, (text) =>
      Buffer.from(text).toString('hex').replace(/../g, '%$&'),
    );
    const key = settings.signingSecret && new Secret(link.reveal(settings.signingSecret));
    const headers = {
      ...headersOf(settings, link),
      'content-type': contentType,
      'idempotency-key': id,
      ...(key && signedHeaders({ id, body }, link.context.clock(), key)),
    };
    const url = link.reveal(urlFor(message, settings));
    const response = await link.call({ url, headers, body });
    return { status: response.status, body: bodyOf(response) };
  },

  check: async (settings, link) =>
    reach(everyRoute(settings.url, settings.routes), link, headersOf(settings, link)),
};
