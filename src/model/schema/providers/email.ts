import { type Static, Type } from '@sinclair/typebox';
import { LIMITS } from '../../limits.ts';
import { fields } from '../../validation/fields.ts';
import { secretField } from '../secret.ts';
import {
  markupIn,
  type ProviderType,
  plainOrSecret,
  providerFields,
  routesAll,
  routesField,
} from './provider-fields.ts';
import { SesSchema, sesUrlOf } from './ses.ts';

const ADDRESS = String.raw`[^\s\x00-\x1f\x7f<>()\[\]\\,;:@"]+@[^\s\x00-\x1f\x7f<>()\[\]\\,;:@"]+`;

/** One mailbox: `ops@example.com`, or `Ops <ops@example.com>`. */
export const MAILBOX = new RegExp(
  String.raw`^(?:(${ADDRESS})|([^<>\x00-\x1f\x7f]*)<(${ADDRESS})>)$`,
);

export const mailboxField = (description: string) =>
  Type.String({
    pattern: MAILBOX.source,
    patternErrorMessage: 'write one address, as ops@example.com or Ops <ops@example.com>',
    maxLength: 500,
    description,
  });

const recipients = Type.Array(mailboxField('A recipient.'), {
  minItems: 1,
  maxItems: LIMITS.emailRecipients,
  description: 'Who gets a message whose payload names nobody.',
});

const SmtpSchema = fields(
  {
    host: Type.String({
      pattern: '^[A-Za-z0-9._:-]+$',
      patternErrorMessage: 'write only the host name or address',
      maxLength: 253,
      description: 'The mail server. A private address needs --allow-net.',
    }),
    port: Type.Optional(
      Type.Integer({ minimum: 1, maximum: 65_535, default: 587, description: 'Its port.' }),
    ),
    implicitTls: Type.Optional(
      Type.Boolean({ description: 'TLS from the first byte, not STARTTLS. True for port 465.' }),
    ),
    ehloName: Type.Optional(
      Type.String({
        pattern: String.raw`^([A-Za-z0-9.-]+|\[[A-Za-z0-9.:]+\])$`,
        patternErrorMessage: 'write a host name, such as bylaw.example.com',
        maxLength: 253,
        description:
          "The name in EHLO. By default the node's host name if it has a dot, else the sender's domain.",
      }),
    ),
    user: Type.Optional(plainOrSecret(Type.String({ minLength: 1 }), 'Who to log in as.')),
    password: Type.Optional(secretField('The password of `user`.')),
  },
  { description: 'The server that takes the mail.' },
);

export type SmtpSettings = Static<typeof SmtpSchema>;

export const smtpPortOf = ({ port, implicitTls }: SmtpSettings): number =>
  port ?? (implicitTls ? 465 : 587);

const smtpUrlOf = (smtp: SmtpSettings): string =>
  `smtp://${smtp.host.includes(':') ? `[${smtp.host}]` : smtp.host}:${smtpPortOf(smtp)}`;

const schema = fields(
  {
    ...providerFields('email'),
    from: mailboxField('The sender.'),
    to: Type.Optional(recipients),
    routes: Type.Optional(routesField(recipients)),
    smtp: Type.Optional(SmtpSchema),
    ses: Type.Optional(SesSchema),
  },
  { description: 'Sends email.' },
);

export const EMAIL: ProviderType<typeof schema> = {
  schema,
  rateLimit: { limit: 10, window: '1s' },
  textFields: ['body', 'html', 'html_body'],
  audienceFields: ['to', 'cc', 'bcc', 'reply_to'],
  markup: markupIn(/^html_body$/, 'html'),
  missingRecipient: (document, levels) =>
    document.to || routesAll(document, levels) ? undefined : 'to',
  endpoints: ({ smtp, ses }) => [
    { path: ['smtp', 'host'], url: smtp && smtpUrlOf(smtp) },
    { path: ['ses', 'baseUrl'], url: ses && sesUrlOf(ses) },
  ],
  problems({ smtp, ses }) {
    if (!smtp === !ses) {
      const message = 'an email provider needs exactly one of smtp and ses';
      return smtp
        ? [{ code: 'invalid-value', path: ['ses'], onKey: true, message, help: 'remove one' }]
        : [{ code: 'missing-field', path: ['type'], message, help: 'add one' }];
    }
    if (!smtp || (smtp.user === undefined) === (smtp.password === undefined)) return [];
    const [given, missing] = smtp.user ? ['user', 'password'] : ['password', 'user'];
    const message = `smtp.${given} needs smtp.${missing}`;
    return [
      { code: 'missing-field', path: ['smtp', given], message, help: 'give both or neither' },
    ];
  },
};
