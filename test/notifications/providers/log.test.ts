import { expect, test } from 'vitest';
import { log } from '../../../src/notifications/providers/log.ts';
import { attachment, openProvider, TWO_FILES } from '../../support/providers.ts';

test('it logs the message redacted, and of files only their metadata', async () => {
  const redact = { fields: ['ssn'], placeholder: '***' };
  const { send, logged } = await openProvider({}, { redact });
  const payload = { patient: { SSN: '123-45-6789' }, text: 'about 123-45-6789' };
  const attachments = [attachment('a', 'private')];
  expect(await send(payload, { attachments })).toEqual({ provider: 'out', logged: true });
  expect(logged).toMatchObject([
    { tenant: 'acme', payload: { patient: { SSN: '***' }, text: 'about ***' } },
  ]);
  expect(logged[0].attachments).toEqual([
    {
      id: 'a',
      name: 'a',
      filename: 'a.bin',
      contentType: 'application/octet-stream',
      sizeBytes: 7,
    },
  ]);
});

test('a provider that cannot carry a file sends the rest, and says so', async ({
  onTestFinished,
}) => {
  const { carries } = log;
  onTestFinished(() => void Object.assign(log, { carries }));
  log.carries = (attachments) => attachments.slice(1);
  const { send, logged } = await openProvider({});
  expect(await send({}, { attachments: TWO_FILES })).toMatchObject({
    attachmentsOmitted: ['scan'],
    note: 'sent without 1 attachment that this log provider cannot carry',
  });
  expect(logged[0].attachments).toMatchObject([{ id: 'notes' }]);
});
