import { expect, test } from 'vitest';
import { recordsOf } from '../../support/audit.ts';
import {
  hook,
  ONCE,
  provider,
  rule,
  startDispatching,
  startService,
} from '../../support/delivery.ts';
import { sendJson } from '../../support/loopback.ts';
import { policy } from '../../support/project.ts';

const ASK = { type: 'require_approval', timeout: '1m', notify: 'approvers' };

async function start(handle = undefined) {
  const approvers = await startService(handle);
  const node = await startDispatching([
    ...[provider('out'), hook('approvers', approvers), ONCE],
    ...[rule('review', ASK), policy('review-calls', { action: ASK })],
  ]);
  node.services.approvals.publicUrl = node.url;
  const notices = () => approvers.requests.map(({ text }) => JSON.parse(text));
  return { node, notices };
}

test('an approved notification is sent once, though its provider is gone by then', async () => {
  const { node, notices } = await start();
  const { id, outcome, approval } = await node.dispatch({ id: 'held' });
  await node.pass();
  expect([outcome, node.lines()]).toEqual(['pending_approval', []]);
  const [{ link, approvalId }] = notices();
  expect(approvalId).toBe(approval.id);
  expect(await (await fetch(link)).text()).toContain('hello');
  await node.swap([provider('another')]);
  await Promise.all([1, 2].map(() => node.post(`/v1/approvals/${approval.id}/approve`)));
  await node.pass();
  await node.pass(3_600_000);
  expect(node.lines()).toMatchObject([{ payload: { text: 'hello' } }]);
  expect(await node.read(id)).toMatchObject({ outcome, approval, delivery: { status: 'sent' } });
});

test('one that is rejected or expires is dropped, and frees its key', async () => {
  const { node } = await start();
  for (const status of ['rejected', 'expired']) {
    const { id, outcome, approval } = await node.dispatch();
    expect([outcome, (await node.dispatch()).outcome]).toEqual([
      'pending_approval',
      'deduplicated',
    ]);
    if (status === 'rejected') await node.post(`/v1/approvals/${approval.id}/reject`);
    await node.pass(60_000);
    expect([(await node.read(id)).delivery.status, node.lines()]).toEqual([status, []]);
  }
  expect((await node.dispatch()).outcome).toBe('pending_approval');
});

test('the link reaches nobody else, on enforce too, even if the service repeats it', async () => {
  const { node, notices } = await start((response, { text }) =>
    sendJson(response, { error: JSON.parse(text).link }, 400),
  );
  const answers = [await node.dispatch(), (await node.enforce({ orgId: 'acme' })).body];
  await node.pass();
  await node.services.trail.flush();
  expect(await node.deadLetters()).toHaveLength(2);
  const paths = [
    '/v1/dead-letters',
    '/v1/providers',
    '/v1/approvals',
    `/v1/dispatch/${answers[0].id}`,
  ];
  const pages = await Promise.all(paths.map((path) => node.get(path)));
  const readable = JSON.stringify([answers, pages, await recordsOf(node), node.logged]);
  expect(
    notices()
      .map(({ kind }) => kind)
      .sort(),
  ).toEqual(['dispatch', 'enforce']);
  for (const { link } of notices()) expect(readable).not.toContain(link.split('/').at(-1));
});

test('a notice reaches a chat with its link, and a log without it', async () => {
  const chat = await startService();
  const asking = (notify) =>
    rule(notify, { ...ASK, notify }, { when: `action.type == "${notify}"` });
  const node = await startDispatching([
    ...[provider('out'), provider('chat', { type: 'slack', url: chat.url })],
    ...[asking('out'), asking('chat')],
  ]);
  node.services.approvals.publicUrl = node.url;
  const ask = async (actionType) => (await node.dispatch({ actionType })).approval.id;
  const [logged, posted] = [await ask('out'), await ask('chat')];
  await node.pass();
  expect(chat.requests[0].text).toContain(`${node.url}/approvals/${posted}/`);
  expect(node.lines()).toMatchObject([{ payload: { approvalId: logged } }]);
  expect(JSON.stringify(node.logged)).not.toContain(`${node.url}/approvals/`);
});
