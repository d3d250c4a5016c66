import { domainToASCII } from 'node:url';
import { stringifyExactJson } from '../../../base/exact-json.ts';
import type { JsonObject } from '../../../base/json.ts';
import { formatTimestamp } from '../../../base/timestamp.ts';
import { type SesSettings, sesUrlOf } from '../../../model/schema/providers/ses.ts';
import { OutboundError, type OutboundErrorKind } from '../../../runtime/outbound/outbound-error.ts';
import { invalidPayload } from '../payload.ts';
import type { ProviderCall } from '../provider-call.ts';
import { callService, joinReason, type ReplyReader, urlUnder } from '../service-call.ts';
import type { Mail } from './mail.ts';

const MAX_MESSAGE_BYTES = 40_000_000;

/** Most of these come with status 400. */
const KINDS = new Map<string | undefined, OutboundErrorKind>([
  ['AccountSuspendedException', 'configuration'],
  ['SendingPausedException', 'configuration'],
  ['MailFromDomainNotVerifiedException', 'configuration'],
  ['MessageRejected', 'rejected'],
  ['LimitExceededException', 'rate_limited'],
  ['ThrottlingException', 'rate_limited'],
]);

const REPLIES: ReplyReader = {
  succeeded: (body) => 'MessageId' in body || 'SendingEnabled' in body,
  explain({ message, Message }, { headers }) {
    const type = headers['x-amzn-errortype']?.toString().split(':')[0];
    // SES error text repeats the recipients.
    const words = joinReason(message ?? Message).replace(/\S+/g, (word) =>
      word.includes('@') ? '[EMAIL]' : word,
    );
    return { reason: joinReason(type, words || undefined), kind: KINDS.get(type) };
  },
};

/** A GET, or with `value` a POST, signed with Signature Version 4. */
async function callSes(
  path: string,
  value: object | undefined,
  ses: SesSettings,
  call: ProviderCall,
): Promise<JsonObject> {
  const { default: aws4 } = await import('aws4');
  const url = urlUnder(sesUrlOf(ses), path);
  const { host, pathname } = new URL(url);
  const method = value ? 'POST' : 'GET';
  const body = value && stringifyExactJson(value);
  const date = formatTimestamp(call.context.clock()).replace(/[:-]|\.\d+/g, '');
  const headers = { 'X-Amz-Date': date, ...(value && { 'Content-Type': 'application/json' }) };
  const signed = aws4.sign(
    { service: 'ses', region: ses.region, host, path: pathname, method, headers, body },
    {
      accessKeyId: call.reveal(ses.accessKeyId),
      secretAccessKey: call.reveal(ses.secretAccessKey),
      sessionToken: ses.sessionToken && call.reveal(ses.sessionToken),
    },
  );
  const sent = Object.entries(signed.headers ?? {}).map(([name, text]) => [name, String(text)]);
  return callService({ url, method, headers: Object.fromEntries(sent), body }, REPLIES, call);
}

/** SES takes only ASCII addresses. */
const asciiOf = (address: string): string =>
  address.replace(/[^@]+$/, (domain) => domainToASCII(domain) || domain);

export async function sendBySes(
  mail: Mail,
  ses: SesSettings,
  call: ProviderCall,
): Promise<JsonObject> {
  if (mail.raw.length > MAX_MESSAGE_BYTES) {
    throw invalidPayload('with its attachments encoded, it is over the 40 MB that SES takes');
  }
  // With raw content the destination is only the envelope, so blind copies stay blind. The sender
  // is left to the From header, which has its name.
  const request = {
    Destination: { ToAddresses: mail.recipients.map(asciiOf) },
    Content: { Raw: { Data: mail.raw.toString('base64') } },
    ConfigurationSetName: ses.configurationSet,
  };
  const { MessageId = null } = await callSes('/v2/email/outbound-emails', request, ses, call);
  return { body: { messageId: MessageId, accepted: mail.recipients.length, rejected: [] } };
}

export async function checkSes(ses: SesSettings, call: ProviderCall): Promise<string> {
  const account = await callSes('/v2/email/account', undefined, ses, call);
  if (!account.SendingEnabled) {
    throw new OutboundError('configuration', `the account may not send in ${ses.region}`);
  }
  return `the account may send${account.ProductionAccessEnabled ? '' : ', in the sandbox'}`;
}
