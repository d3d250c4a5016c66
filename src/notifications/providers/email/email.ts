// The email adapter. mail.ts composes the MIME message, smtp.ts or ses.ts sends it, and alert.ts
// formats alerts.

import type { ProviderOf } from '../../../model/notifications/provider.ts';
import type { SmtpSettings } from '../../../model/schema/providers/email.ts';
import type { Adapter } from '../adapter.ts';
import { emailAlert } from './alert.ts';
import { checkMailPayload, composeMail } from './mail.ts';
import { checkSes, sendBySes } from './ses.ts';
import { checkSmtp, sendBySmtp } from './smtp.ts';

/** It has one destination, the server, since that is what limits the rate. */
export const email: Adapter<ProviderOf<'email'>> = {
  alert: emailAlert,
  validate: checkMailPayload,
  carries: (attachments) => attachments,

  async send(message, settings, call) {
    const mail = await composeMail(message, settings, call);
    const { ses, smtp } = settings;
    return ses ? sendBySes(mail, ses, call) : sendBySmtp(mail, smtp as SmtpSettings, call);
  },

  check: ({ ses, smtp }, call) =>
    ses ? checkSes(ses, call) : checkSmtp(smtp as SmtpSettings, call),
};
