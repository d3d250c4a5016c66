import { HOUR_MS } from '../../../base/duration.ts';
import type { JsonObject } from '../../../base/json.ts';
import { VERSION } from '../../../base/package.ts';
import { pluralize } from '../../../base/spelling.ts';
import { type Attachment, attachmentMetadata } from '../../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import type { OutboundResponse } from '../../../runtime/outbound/http-client.ts';
import { OutboundError } from '../../../runtime/outbound/outbound-error.ts';
import type { Adapter } from '../adapter.ts';
import { mentionsFor } from '../chat/content.ts';
import { filePart, multipart } from '../multipart.ts';
import { objectIn } from '../payload.ts';
import { Recollection } from '../provider-cache.ts';
import type { Explanation, Link, LinkRequest } from '../provider-call.ts';
import { everyRoute, urlFor } from '../routes.ts';
import { alert } from './alert.ts';
import { nativeMessageOf, validate } from './message.ts';

type Settings = ProviderOf<'discord'>;

const MIB = 1024 * 1024;
const FILE_BYTES = 10 * MIB;
/** A request may have 25 MiB, and the message needs some of them. */
const ALL_FILES_BYTES = 24 * MIB;
const MOST_FILES = 10;
const JSON_TYPE = 'application/json';

const LONGEST_PAUSE_MS = HOUR_MS;

/** When a webhook that has no calls left gets more. Discord bans a host that earns many 429s. */
const renewals = new Recollection<number>();

function explain(response: OutboundResponse): Explanation {
  const { message, code, retry_after: seconds } = objectIn(response);
  return {
    reason: typeof message === 'string' ? `${message}${code ? ` (${code})` : ''}` : undefined,
    retryAfterMs: typeof seconds === 'number' ? Math.ceil(seconds * 1000) : undefined,
  };
}

function call(request: LinkRequest, link: Link): Promise<OutboundResponse> {
  const headers = { ...request.headers, 'user-agent': `DiscordBot (bylaw, ${VERSION})` };
  return link.call({ ...request, headers, maxResponseBytes: MIB }, explain);
}

function pauseAfter({ headers }: OutboundResponse): number {
  const ms = Math.ceil(Number(headers['x-ratelimit-reset-after']) * 1000);
  return headers['x-ratelimit-remaining'] === '0' && ms > 0 ? Math.min(ms, LONGEST_PAUSE_MS) : 0;
}

/** Both a saved message and a webhook are described with an id. */
function described(response: OutboundResponse, link: Link): JsonObject {
  const answer = objectIn(response);
  if (typeof answer.id === 'string') return answer;
  throw link.failure(response, { reason: explain(response).reason ?? 'it has no id' });
}

/** Without `wait`, Discord answers before it knows whether the message was saved. */
function waiting(address: string): string {
  const url = URL.parse(address);
  url?.searchParams.set('wait', 'true');
  return url?.href ?? address;
}

function encode(
  json: string,
  files: readonly Attachment[],
): { contentType: string; body: string | Buffer } {
  if (files.length === 0) return { contentType: JSON_TYPE, body: json };
  return multipart([
    { name: 'payload_json', content: json, contentType: JSON_TYPE },
    ...files.map((file, at) => filePart(`files[${at}]`, file)),
  ]);
}

export const discord: Adapter<Settings> = {
  alert,
  validate,
  destination: urlFor,

  carries(attachments) {
    let room = ALL_FILES_BYTES;
    const fitting = attachments.filter((file) => {
      const { sizeBytes } = attachmentMetadata(file);
      if (sizeBytes > Math.min(FILE_BYTES, room)) return false;
      room -= sizeBytes;
      return true;
    });
    return fitting.slice(0, MOST_FILES);
  },

  async send(message, settings, link) {
    const { clock } = link.context;
    const webhook = JSON.stringify(urlFor(message, settings));
    const retryAfterMs = (renewals.get(settings, webhook) ?? 0) - clock();
    if (retryAfterMs > 0) {
      throw new OutboundError('rate_limited', 'the webhook has no calls left', { retryAfterMs });
    }
    const native = nativeMessageOf(
      message.payload,
      mentionsFor(message, settings.mentions),
      settings,
    );
    const { contentType, body } = encode(JSON.stringify(native), message.attachments ?? []);
    const url = waiting(link.reveal(urlFor(message, settings)));
    const response = await call({ url, body, headers: { 'content-type': contentType } }, link);
    const pauseMs = pauseAfter(response);
    if (pauseMs > 0) renewals.keep(settings, webhook, clock() + pauseMs);
    const saved = described(response, link);
    return { body: { id: saved.id ?? null, channel_id: saved.channel_id ?? null } };
  },

  async check({ url, routes }, link) {
    const urls = everyRoute(url, routes);
    const asked = urls.map((one) => call({ url: link.reveal(one), method: 'GET' }, link));
    for (const response of await Promise.all(asked)) described(response, link);
    return `found ${pluralize(urls.length, 'live webhook')}`;
  },
};
