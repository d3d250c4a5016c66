// The email adapter. mail.ts composes the MIME message, smtp.ts or ses.ts sends it, and alert.ts
// formats alerts.

import { hostname } from 'node:os';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import type { SmtpSettings } from '../../../model/schema/providers/email.ts';
import type { Adapter } from '../adapter.ts';
import { emailAlert } from './alert.ts';
import { checkMailPayload, composeMail, mailNote, senderDomainOf } from './mail.ts';
import { checkSes, sendBySes } from './ses.ts';
import { checkSmtp, defaultEhloName, sendBySmtp } from './smtp.ts';

function smtpOf(settings: ProviderOf<'email'>): SmtpSettings {
  const ehloName = defaultEhloName(hostname(), senderDomainOf(settings));
  return { ehloName, ...(settings.smtp as SmtpSettings) };
}

/** It has one destination, the server, since that is what limits the rate. */
export const email: Adapter<ProviderOf<'email'>> = {
  alert: emailAlert,
  validate: checkMailPayload,
  note: mailNote,
  carries: (attachments) => attachments,

  async send(message, settings, call) {
    const mail = await composeMail(message, settings, call);
    const { ses } = settings;
    return ses ? sendBySes(mail, ses, call) : sendBySmtp(mail, smtpOf(settings), call);
  },

  check: (settings, call) =>
    settings.ses ? checkSes(settings.ses, call) : checkSmtp(smtpOf(settings), call),
};
