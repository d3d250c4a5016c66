import { expect, test } from 'vitest';
import { makeCertificate } from '../../support/certificate.ts';
import { bylaw } from '../../support/cli.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { writeProject } from '../../support/project.ts';
import { providerDocument } from '../../support/providers.ts';
import { SMTP_PASSWORD, startSmtp } from '../../support/smtp.ts';

test('providers check reports on each provider, over real TLS, and sends nothing', async () => {
  const { file, tls } = makeCertificate();
  const starttls = await startSmtp({ ...tls, disabledCommands: [] });
  const implicit = await startSmtp({ ...tls, secure: true });
  const hook = await startLoopback((response) => sendJson(response, {}, 405));
  const mail = (name, smtp) =>
    providerDocument(name, {
      type: 'email',
      from: 'bylaw@example.com',
      smtp: { ...smtp, user: 'bylaw', password: { secret: 'SMTP' } },
    });
  const project = writeProject([
    providerDocument('hook', { type: 'webhook', url: hook.url }),
    mail('implicit', { ...implicit.smtp, implicitTls: true }),
    mail('other-name', { ...starttls.smtp, host: 'localhost' }),
    mail('starttls', starttls.smtp),
    providerDocument('unset', { type: 'webhook', url: { secret: 'UNSET' } }),
  ]);
  const { status, stdout } = await bylaw(
    ['providers', 'check', project, '--allow-net', '127.0.0.1'],
    {
      env: { BYLAW_SECRET_SMTP: SMTP_PASSWORD, NODE_EXTRA_CA_CERTS: file },
    },
  );
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => line.split(/ {2,}/)),
  ).toEqual([
    ['NAME', 'TYPE', 'HEALTH', 'DETAIL'],
    ['hook', 'webhook', 'ok', 'reached 1 URL (HEAD: 405)'],
    ['implicit', 'email', 'ok', 'logged in with TLS'],
    ['other-name', 'email', 'failed', expect.stringContaining('certificate')],
    ['starttls', 'email', 'ok', 'logged in with TLS'],
    ['unset', 'webhook', 'failed', expect.stringContaining('BYLAW_SECRET_UNSET is not set')],
  ]);
  expect(status).toBe(1);
  expect([hook.requests.map(({ method }) => method), starttls.mails]).toEqual([['HEAD'], []]);
});
