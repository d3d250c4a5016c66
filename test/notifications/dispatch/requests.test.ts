import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import {
  hook,
  notification,
  provider,
  rule,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { document } from '../../support/dispatch.ts';
import { scratchFolder, writeProject } from '../../support/project.ts';
import { startSmtp } from '../../support/smtp.ts';

test('an invalid request under a known id differs, unless only the project has changed', async () => {
  const node = await startDispatching([provider('out')]);
  await node.dispatch({ id: 'a' });
  for (const fields of [
    { payload: 'text' },
    { extra: 1 },
    { provider: 'fax' },
    { template: 'no' },
  ]) {
    expect(await node.dispatch({ id: 'a', ...fields })).toMatchObject({
      outcome: 'executed',
      bodyDiffers: true,
    });
  }
  await node.swap([provider('another')]);
  const again = await node.dispatch({ id: 'a' });
  expect([again.outcome, again.bodyDiffers]).toEqual(['executed', undefined]);
});

test('an optional field that is null is absent', async () => {
  const node = await startDispatching([provider('out')]);
  const nulls = (...names) => Object.fromEntries(names.map((name) => [name, null]));
  const optional = nulls('metadata', 'dedup_key', 'template', 'attachments', 'createdAt');
  const file = { filename: 'a', content_type: 'text/plain', data_base64: 'YQ==' };
  for (const fields of [
    { id: null },
    { id: 'a', ...optional },
    { dedupKey: 'k', dedup_key: null, action_type: null },
    { attachments: [{ ...file, ...nulls('id', 'name') }] },
  ]) {
    expect((await node.dispatch(fields)).outcome).toBe('executed');
  }
  expect(await node.dispatch({ id: 'a' })).not.toHaveProperty('bodyDiffers');
  expect((await node.send({ payload: null })).status).toBe(400);
  expect((await node.send({ dedupKy: null })).status).toBe(400);

  const filters = nulls('tenant', 'provider', 'errorKind', 'from', 'to', 'limit', 'cursor');
  const discard = (body) => node.post('/v1/dead-letters/discard', body);
  expect((await discard({ ...filters, all: true })).body.changed).toBe(0);
  // A filter that is null must not pass for one, and so select everything.
  expect((await discard(filters)).body.error.message).toContain('give a filter');
  const move = { to: 'closed', namespace: 'ops', tenant: 'acme', stateMachine: null };
  expect((await node.call('PUT', '/v1/events/none/transition', { body: move })).status).toBe(404);
});

test('a dry run and bylaw eval refuse and leave out what the real send does', async () => {
  const { smtp, mails } = await startSmtp();
  const documents = [
    provider('out', { type: 'email', from: 'a@example.com', smtp }),
    rule('later', { type: 'delay', for: '1h' }, { when: 'action.type == "later"' }),
  ];
  const node = await startDispatching(documents);
  const dryRun = async (fields) =>
    (await node.post('/v1/dispatch?dryRun=true', notification(fields))).body;
  const mail = { to: 'b@example.com', subject: 'Hi', body: 'Hello' };
  const nobody = { payload: { ...mail, to: undefined } };
  for (const fields of [nobody, { payload: { to: mail.to } }, { payload: { ...mail, to: 'b' } }]) {
    const { outcome, error } = await node.dispatch(fields);
    expect([outcome, error.kind]).toEqual(['failed', 'invalid_payload']);
    expect(await dryRun(fields)).toMatchObject({ outcome, error, dryRun: true });
  }
  const { error } = await dryRun(nobody);
  expect(await dryRun({ ...nobody, actionType: 'later' })).toMatchObject({
    outcome: 'delayed',
    error,
  });
  const unknown = { payload: { ...mail, colour: 'red' } };
  const { response } = await dryRun(unknown);
  expect([response.note, mails]).toEqual([expect.stringContaining('colour'), []]);
  expect((await node.dispatch(unknown)).response.note).toBe(response.note);

  const request = join(scratchFolder(), 'request.json');
  writeFileSync(request, JSON.stringify(notification(nobody)));
  const args = ['eval', '--entry', 'dispatch', '--request', request];
  const { stdout } = await bylawInProcess(args, { cwd: writeProject(documents) });
  expect(JSON.parse(stdout)).toMatchObject({ outcome: 'failed', error });
});

test.each([true, false])(
  "an approval's notice has the policy's message; storePayload: %s",
  async (storePayload) => {
    const service = await startService();
    const message = 'Refunds need a second pair of eyes';
    const node = await startDispatching([
      provider('out'),
      provider('chat', { type: 'slack', url: service.url }),
      hook('hook', service),
      document('Settings', 'settings', { audit: { storePayload } }),
      ...['chat', 'hook'].map((notify) =>
        rule(
          notify,
          { type: 'require_approval', notify },
          { message, when: `action.type == "${notify}"` },
        ),
      ),
    ]);
    for (const actionType of ['chat', 'hook']) await node.dispatch({ actionType });
    await node.pass();
    expect(service.requests.map(({ text }) => text.includes(`Reason: ${message}`))).toEqual([
      true,
      true,
    ]);
  },
);
