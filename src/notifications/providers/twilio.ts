import { type Static, Type } from '@sinclair/typebox';
import { fitText } from '../../base/fit-text.ts';
import type { JsonObject } from '../../base/json.ts';
import type { ProviderOf } from '../../model/notifications/provider.ts';
import { phoneField, senderField, TWILIO_URL } from '../../model/schema/providers/twilio.ts';
import { conditional } from '../../model/validation/fields.ts';
import { OutboundError, type OutboundErrorKind } from '../../runtime/outbound/outbound-error.ts';
import type { Adapter } from './adapter.ts';
import { alertSummaryOf, headlineOf } from './alert-wording.ts';
import { hasText } from './chat/content.ts';
import { unsentNote } from './notes.ts';
import { invalidPayload, noRecipient, payloadCheck } from './payload.ts';
import type { ProviderMessage } from './provider.ts';
import type { ProviderCall, ProviderRequest } from './provider-call.ts';
import { routeOf } from './routes.ts';
import {
  callService,
  formRequest,
  joinReason,
  type ReplyReader,
  urlUnder,
} from './service-call.ts';

type Settings = ProviderOf<'twilio'>;

const MAX_BODY_LENGTH = 1600;
/** A text message is billed by the segment. */
const MAX_ALERT_MESSAGE_LENGTH = 160;
/** Unlike `…`, it is in the GSM alphabet, outside which a segment holds less than half as much. */
const CUT = { ellipsis: '...' };

const media = Type.String({
  pattern: String.raw`^https?://\S+$`,
  patternErrorMessage: 'write a URL that Twilio can fetch',
});

const PayloadSchema = Type.Object({
  to: Type.Optional(phoneField('The recipient.')),
  from: Type.Optional(senderField),
  body: Type.Optional(Type.String()),
  media_url: Type.Optional(
    Type.Unsafe<string | string[]>(
      conditional({ type: 'array' }, Type.Array(media, { minItems: 1, maxItems: 10 }), media),
    ),
  ),
});

type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);

/** All of these come with status 400. */
const KINDS = new Map<unknown, OutboundErrorKind>([
  [21212, 'configuration'], // The sender is not valid
  [21408, 'configuration'], // The account may not send to that region
  [21606, 'configuration'], // The sender cannot send messages
  [21610, 'rejected'], // The recipient has unsubscribed
]);

const REPLIES: ReplyReader = {
  succeeded: ({ sid, status }) =>
    typeof sid === 'string' && status !== 'failed' && status !== 'undelivered',
  explain({ code, message, error_code, error_message }) {
    // Twilio's error text repeats the recipient.
    const words = joinReason(message, error_message).replace(/\+?\d{7,}X*/g, '[PHONE]');
    return { reason: joinReason(code ?? error_code, words || undefined), kind: KINDS.get(code) };
  },
};

/** `request.url` is a path under the account. */
function callAccount(
  request: ProviderRequest,
  settings: Settings,
  call: ProviderCall,
): Promise<JsonObject> {
  const sid = call.reveal(settings.accountSid);
  const login = Buffer.from(`${sid}:${call.reveal(settings.authToken)}`).toString('base64');
  call.conceal(login);
  const path = `/2010-04-01/Accounts/${encodeURIComponent(sid)}${request.url}`;
  const url = urlUnder(settings.baseUrl ?? TWILIO_URL, path);
  const headers = { ...request.headers, authorization: `Basic ${login}` };
  return callService({ ...request, url, headers }, REPLIES, call);
}

function recipientOf(message: ProviderMessage, { routes, to }: Settings): string | undefined {
  return (message.payload as Payload).to ?? routeOf(message, routes) ?? to;
}

export const twilio: Adapter<Settings> = {
  alert(notice) {
    const words = alertSummaryOf(notice) || fitText(notice.message, MAX_ALERT_MESSAGE_LENGTH, CUT);
    const origin = [notice.service, notice.time].filter(Boolean).join(' ');
    return { body: [headlineOf(notice), words, origin].filter(Boolean).join('\n') };
  },

  validate(payload, settings, message) {
    checkShape(payload);
    const { body, media_url }: Payload = payload;
    if (!recipientOf(message, settings)) throw noRecipient();
    if (!hasText(body) && !media_url) {
      throw invalidPayload('it has no content (add "body" or "media_url")');
    }
  },

  note: (payload) => unsentNote(payload, Object.keys(PayloadSchema.properties)),

  /** Twilio limits the rate of each sender. */
  destination: ({ payload }, { from }) => payload.from ?? from,

  async send(message, settings, call) {
    const { from = settings.from, body, media_url }: Payload = message.payload;
    const request = formRequest('/Messages.json', {
      To: recipientOf(message, settings),
      [/^MG\w{32}$/.test(from) ? 'MessagingServiceSid' : 'From']: from,
      Body: body && fitText(body, MAX_BODY_LENGTH, CUT),
      MediaUrl: media_url,
    });
    const { sid = null, status = null } = await callAccount(request, settings, call);
    return { body: { sid, status } };
  },

  async check(settings, call) {
    const { status } = await callAccount({ url: '.json', method: 'GET' }, settings, call);
    const found = `the account is ${call.excerpt(String(status))}`;
    if (status !== 'active') throw new OutboundError('configuration', found);
    return found;
  },
};
