import { stringifyExactJson } from '../../../base/exact-json.ts';
import type { JsonObject } from '../../../base/json.ts';
import type { Attachment } from '../../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import { SLACK_API } from '../../../model/schema/providers/slack.ts';
import { OutboundError, type OutboundErrorKind } from '../../../runtime/outbound/outbound-error.ts';
import { filenameOf } from '../multipart.ts';
import { objectIn } from '../payload.ts';
import type { ProviderMessage } from '../provider.ts';
import { ProviderCache } from '../provider-cache.ts';
import type { ProviderCall } from '../provider-call.ts';
import { urlUnder } from '../service-call.ts';

type Settings = ProviderOf<'slack'>;

/** An answer repeats the message, and must be read whole to be understood. */
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;

/** Slack's response to each posted message whose files are still to be shared. */
const posted = new ProviderCache<JsonObject>();

const KINDS: readonly [RegExp, OutboundErrorKind][] = [
  [/^rate_?limited$/, 'rate_limited'],
  [/^(internal_error|fatal_error|service_unavailable|request_timeout)$/, 'connection'],
  [/auth|token|scope|permission|account_inactive|channel|archived/, 'configuration'],
  [/^(invalid_|no_text|msg_|too_many_)/, 'invalid_payload'],
];

/** The Web API reports most failures in an answer with status 200. */
export async function callApi(
  method: string,
  parameters: JsonObject,
  { baseUrl = SLACK_API, token = '' }: Settings,
  call: ProviderCall,
): Promise<JsonObject> {
  const form = Object.entries(parameters).map(([name, value]): [string, string] => [
    name,
    typeof value === 'string' ? value : stringifyExactJson(value),
  ]);
  const response = await call.requestOrThrow({
    url: urlUnder(baseUrl, `/${method}`),
    headers: {
      authorization: `Bearer ${call.reveal(token)}`,
      'content-type': 'application/x-www-form-urlencoded',
    },
    body: new URLSearchParams(form).toString(),
    maxResponseBytes: MAX_RESPONSE_BYTES,
  });
  const answer = objectIn(response);
  if (answer.ok === true) return answer;
  const error = typeof answer.error === 'string' ? answer.error : 'the response is not from Slack';
  const kind = KINDS.find(([pattern]) => pattern.test(error))?.[1];
  const needed = typeof answer.needed === 'string' ? ` (it needs ${answer.needed})` : '';
  throw call.failure(response, { kind, reason: `${method}: ${error}${needed}` });
}

async function upload(
  file: Attachment,
  settings: Settings,
  call: ProviderCall,
): Promise<JsonObject> {
  const [filename, body] = [filenameOf(file), Buffer.from(file.dataBase64, 'base64')];
  const request = { filename, length: body.length };
  const slot = await callApi('files.getUploadURLExternal', request, settings, call);
  const { upload_url: url, file_id: id } = slot;
  if (typeof url !== 'string' || typeof id !== 'string') {
    throw new OutboundError('rejected', 'Slack gave no address to upload a file to');
  }
  // The address is its own credential, so the token stays away from whichever host it names.
  call.conceal(url);
  await call.requestOrThrow({ url, body, headers: { 'content-type': 'application/octet-stream' } });
  return { id, title: filename };
}

/** Files stay private until the last call, so a failed upload leaves nothing in the channel. */
export async function postWithToken(
  message: JsonObject,
  { attachments = [], idempotencyKey: key }: ProviderMessage,
  settings: Settings,
  call: ProviderCall,
): Promise<JsonObject> {
  const files: JsonObject[] = [];
  for (const file of attachments) files.push(await upload(file, settings, call));
  const { channel = null, ts = null } =
    posted.get(settings, key) ?? (await callApi('chat.postMessage', message, settings, call));
  if (files.length === 0) return { channel, ts };
  posted.set(settings, key, { channel, ts });
  // This call takes only an id, which the answer has even if the document names the channel.
  await callApi('files.completeUploadExternal', { files, channel_id: channel }, settings, call);
  posted.delete(settings, key);
  return { channel, ts, files };
}
