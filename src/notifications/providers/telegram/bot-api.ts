import { isObject, type JsonObject } from '../../../base/json.ts';
import type { Attachment } from '../../../model/notifications/attachments.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import { TELEGRAM_URL } from '../../../model/schema/providers/telegram.ts';
import type { OutboundErrorKind } from '../../../runtime/outbound/outbound-error.ts';
import { filePart, multipart } from '../multipart.ts';
import type { ProviderCall } from '../provider-call.ts';
import {
  callService,
  joinReason,
  jsonRequest,
  type ReplyReader,
  urlUnder,
} from '../service-call.ts';

type Settings = ProviderOf<'telegram'>;

const WRONG_PLACE = /chat not found|thread not found|upgraded to a supergroup|rights|TOPIC_CLOSED/i;

function kindOf(reason: string, status: number): OutboundErrorKind | undefined {
  // Someone has blocked or removed the bot, which says nothing of its other chats.
  if (status === 403) return 'rejected';
  return status === 400 && WRONG_PLACE.test(reason) ? 'configuration' : undefined;
}

const REPLIES: ReplyReader = {
  succeeded: ({ ok }) => ok === true,
  explain({ description, parameters }, { status }) {
    const { retry_after: seconds, migrate_to_chat_id: id } = isObject(parameters) ? parameters : {};
    const reason = joinReason(description, typeof id === 'number' && `its id is now ${id}`);
    const retryAfterMs = typeof seconds === 'number' && seconds > 0 ? seconds * 1000 : undefined;
    return { reason, kind: kindOf(reason, status), retryAfterMs };
  },
};

function urlOf(
  method: string,
  { baseUrl = TELEGRAM_URL, botToken }: Settings,
  call: ProviderCall,
): string {
  const token = encodeURIComponent(call.reveal(botToken)).replace('%3A', ':');
  return urlUnder(baseUrl, `/bot${token}/${method}`);
}

export async function callBot(
  method: string,
  values: object,
  settings: Settings,
  call: ProviderCall,
): Promise<JsonObject> {
  const request = jsonRequest(urlOf(method, settings, call), values);
  const { result } = await callService(request, REPLIES, call);
  return isObject(result) ? (result as JsonObject) : {};
}

/** Several go as one album, since a call for each would run into the limit of the chat. */
export async function sendDocuments(
  files: readonly Attachment[],
  values: object,
  settings: Settings,
  call: ProviderCall,
): Promise<void> {
  const isAlbum = files.length > 1;
  const parts = files.map((file, at) => filePart(isAlbum ? `file${at}` : 'document', file));
  const media = parts.map(({ name }) => ({ type: 'document', media: `attach://${name}` }));
  const fields = Object.entries({ ...values, media: isAlbum ? JSON.stringify(media) : undefined })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ({ name, content: String(value) }));
  const { contentType, body } = multipart([...fields, ...parts]);
  const url = urlOf(isAlbum ? 'sendMediaGroup' : 'sendDocument', settings, call);
  await callService({ url, headers: { 'content-type': contentType }, body }, REPLIES, call);
}
