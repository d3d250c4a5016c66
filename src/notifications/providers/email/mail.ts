import { createHash } from 'node:crypto';
import { domainToASCII } from 'node:url';
import { type Static, Type } from '@sinclair/typebox';
import { fitText, oneLine } from '../../../base/fit-text.ts';
import type { JsonObject } from '../../../base/json.ts';
import { LIMITS } from '../../../model/limits.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import { MAILBOX, mailboxField } from '../../../model/schema/providers/email.ts';
import { conditional } from '../../../model/validation/fields.ts';
import { hasText } from '../chat/content.ts';
import { filenameOf } from '../multipart.ts';
import { unsentNote } from '../notes.ts';
import { invalidPayload, noRecipient, payloadCheck } from '../payload.ts';
import type { ProviderMessage } from '../provider.ts';
import type { ProviderCall } from '../provider-call.ts';
import { routeOf } from '../routes.ts';

type Settings = ProviderOf<'email'>;

/** A message as any transport takes it. */
export interface Mail {
  readonly messageId: string;
  readonly from: string;
  /** With the blind copies, which `raw` does not show. */
  readonly recipients: readonly string[];
  readonly raw: Buffer;
}

/** With its name, a subject that cannot be folded still fits the 998 bytes of a line. */
const MAX_SUBJECT_LENGTH = 900;

const mailbox = mailboxField('A recipient.');
const mailboxes = Type.Optional(
  Type.Unsafe<string | string[]>(conditional({ type: 'array' }, Type.Array(mailbox), mailbox)),
);

const PayloadSchema = Type.Object({
  to: mailboxes,
  cc: mailboxes,
  bcc: mailboxes,
  reply_to: mailboxes,
  subject: Type.Optional(Type.String()),
  body: Type.Optional(Type.String()),
  html: Type.Optional(Type.String()),
  html_body: Type.Optional(Type.String()),
});

type Payload = Static<typeof PayloadSchema>;

const checkShape = payloadCheck(PayloadSchema);
const recipientsIn = ({ to = [], cc = [], bcc = [] }: Payload): string[] => [to, cc, bcc].flat();

/** A chat provider's message may come here, to its fallback. */
const TEXT_FIELDS = ['body', 'text', 'content'];
const HTML_FIELDS = ['html', 'html_body'];
const HEADER_FIELDS = ['to', 'cc', 'bcc', 'reply_to', 'subject'];

const firstText = (payload: JsonObject, fields: readonly string[]): string | undefined =>
  fields.map((field) => payload[field]).find(hasText);

const showsSomething = (html = ''): boolean =>
  hasText(html.replace(/<(?!img\b)[^<>]*>|&nbsp;/gi, ''));

/** The payload's `to`, or the provider's if the payload names nobody. */
function toOf(message: ProviderMessage, { routes, to }: Settings): Payload['to'] {
  const payload: Payload = message.payload;
  return recipientsIn(payload).length > 0 ? payload.to : (routeOf(message, routes) ?? to);
}

export function checkMailPayload(
  payload: JsonObject,
  settings: Settings,
  message: ProviderMessage,
): void {
  // A template writes an empty text for a value that is missing.
  checkShape({ ...payload, reply_to: payload.reply_to === '' ? [] : (payload.reply_to ?? []) });
  const { length } = recipientsIn({ ...payload, to: toOf(message, settings) });
  if (length === 0) throw noRecipient();
  if (length > LIMITS.emailRecipients) {
    throw invalidPayload(`it has more than the limit of ${LIMITS.emailRecipients} recipients`);
  }
  if (
    !message.attachments?.length &&
    !firstText(payload, ['subject', ...TEXT_FIELDS]) &&
    !showsSomething(firstText(payload, HTML_FIELDS))
  ) {
    throw invalidPayload('it has no content (add "subject", "body" or "html")');
  }
}

/** Of the fields that mean the same, only the first that has text is sent. */
export function mailNote(payload: JsonObject): string | undefined {
  const bodies = [TEXT_FIELDS, HTML_FIELDS].flatMap((fields) =>
    fields.filter(
      (field) => payload[field] === '' || payload[field] === firstText(payload, fields),
    ),
  );
  return unsentNote(payload, [...HEADER_FIELDS, ...bodies]);
}

/** In ASCII, or empty if it is not a valid domain. */
export const senderDomainOf = ({ from }: Settings): string =>
  domainToASCII(parseMailbox(from).address.split('@')[1] ?? '');

/** Split here, so that a comma in a name cannot become a second recipient. */
function parseMailbox(text: string): { name: string; address: string } {
  const [, bare, name = '', address = ''] = MAILBOX.exec(text) ?? [];
  return { name: name.trim().replace(/^"(.*)"$/, '$1'), address: bare ?? address };
}

export async function composeMail(
  message: ProviderMessage,
  settings: Settings,
  call: ProviderCall,
): Promise<Mail> {
  const payload: Payload = message.payload;
  const to = toOf(message, settings);
  const recipients = recipientsIn({ ...payload, to }).map((one) => parseMailbox(one).address);
  const from = parseMailbox(settings.from);
  const digest = createHash('sha256').update(message.idempotencyKey).digest('hex').slice(0, 40);
  const domain = senderDomainOf(settings) || 'bylaw.invalid';
  const messageId = `<${digest}@${domain}>`;
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  const composer = new MailComposer({
    messageId,
    from,
    to: [to ?? []].flat().map(parseMailbox),
    cc: [payload.cc ?? []].flat().map(parseMailbox),
    replyTo: [payload.reply_to || []].flat().map(parseMailbox),
    date: new Date(call.context.clock()),
    subject: fitText(oneLine(payload.subject ?? ''), MAX_SUBJECT_LENGTH),
    text: firstText(message.payload, TEXT_FIELDS),
    html: firstText(message.payload, HTML_FIELDS),
    headers: { ...call.traceHeaders, 'Auto-Submitted': 'auto-generated' },
    attachments: message.attachments?.map((attachment) => ({
      filename: filenameOf(attachment),
      // MIME lets neither of these be base64, and anything else would change their line ends.
      contentType: /^(multipart|message)\//i.test(attachment.contentType)
        ? 'application/octet-stream'
        : attachment.contentType,
      content: Buffer.from(attachment.dataBase64, 'base64'),
      contentTransferEncoding: 'base64',
    })),
    disableFileAccess: true,
    disableUrlAccess: true,
  });
  const raw = await composer.compile().build();
  return { messageId, from: from.address, recipients: [...new Set(recipients)], raw };
}
