// The Discord adapter, which posts to a webhook. message.ts validates a payload and fits it to
// Discord's limits, and alert.ts formats alerts.

import { stringifyExactJson } from '../../../base/exact-json.ts';
import type { JsonObject } from '../../../base/json.ts';
import { VERSION } from '../../../base/package.ts';
import { pluralize } from '../../../base/text.ts';
import { type Attachment, attachmentMetadata } from '../../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import type { OutboundResponse } from '../../../runtime/outbound/http-client.ts';
import type { Adapter } from '../adapter.ts';
import { mentionsFor } from '../chat/content.ts';
import { filePart, multipart } from '../multipart.ts';
import { untilRateLimitResets } from '../pauses.ts';
import { objectIn } from '../payload.ts';
import type { FailureDetails, ProviderCall, ProviderRequest } from '../provider-call.ts';
import { everyRoute, urlFor } from '../routes.ts';
import { alert } from './alert.ts';
import { discordMessageOf, note, validate } from './message.ts';

type Settings = ProviderOf<'discord'>;

const MIB = 1024 * 1024;
const MAX_FILE_BYTES = 10 * MIB;
/** A request may have 25 MiB, and the message needs some of them. */
const MAX_TOTAL_FILE_BYTES = 24 * MIB;
const MAX_FILES = 10;
const JSON_TYPE = 'application/json';

function explain(response: OutboundResponse): FailureDetails {
  const { message, code, retry_after: seconds } = objectIn(response);
  return {
    reason: typeof message === 'string' ? `${message}${code ? ` (${code})` : ''}` : undefined,
    retryAfterMs: typeof seconds === 'number' ? Math.ceil(seconds * 1000) : undefined,
  };
}

function callDiscord(request: ProviderRequest, call: ProviderCall): Promise<OutboundResponse> {
  const headers = { ...request.headers, 'user-agent': `DiscordBot (bylaw, ${VERSION})` };
  return call.requestOrThrow({ ...request, headers, maxResponseBytes: MIB }, explain);
}

/** Discord returns an id for both a saved message and a webhook. */
function objectWithId(response: OutboundResponse, call: ProviderCall): JsonObject {
  const answer = objectIn(response);
  if (typeof answer.id === 'string') return answer;
  throw call.failure(response, { reason: explain(response).reason ?? 'it has no id' });
}

/** Without `wait`, Discord answers before it knows whether the message was saved. */
function withWait(address: string): string {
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

function carries(attachments: readonly Attachment[]): Attachment[] {
  let room = MAX_TOTAL_FILE_BYTES;
  const fitting = attachments.filter((file) => {
    const { sizeBytes } = attachmentMetadata(file);
    if (sizeBytes > Math.min(MAX_FILE_BYTES, room)) return false;
    room -= sizeBytes;
    return true;
  });
  return fitting.slice(0, MAX_FILES);
}

export const discord: Adapter<Settings> = {
  alert,
  validate: (payload, _, { attachments = [] }) =>
    validate(payload, carries(attachments).length > 0),
  note,
  carries,
  pauseMs: untilRateLimitResets,
  destination: urlFor,

  async send(message, settings, call) {
    const native = discordMessageOf(
      message.payload,
      mentionsFor(message, settings.mentions),
      settings,
    );
    const { contentType, body } = encode(stringifyExactJson(native), message.attachments ?? []);
    const url = withWait(call.reveal(urlFor(message, settings)));
    const response = await callDiscord(
      { url, body, headers: { 'content-type': contentType } },
      call,
    );
    const saved = objectWithId(response, call);
    return { body: { id: saved.id ?? null, channel_id: saved.channel_id ?? null } };
  },

  async check({ url, routes }, call) {
    const urls = everyRoute(url, routes);
    const requests = urls.map((one) => callDiscord({ url: call.reveal(one), method: 'GET' }, call));
    for (const response of await Promise.all(requests)) objectWithId(response, call);
    return `found ${pluralize(urls.length, 'live webhook')}`;
  },
};
