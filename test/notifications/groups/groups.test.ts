import { expect, test } from 'vitest';
import { LIMITS } from '../../../src/model/limits.ts';
import { audienceOf, groupActionOf } from '../../../src/notifications/groups/message.ts';
import { recordsOf } from '../../support/audit.ts';
import { databaseUrlFor } from '../../support/databases.ts';
import { dispatchPolicies, document } from '../../support/dispatch.ts';
import { settings } from '../../support/project.ts';
import {
  fillWorkTable,
  rowsOf,
  sendTo,
  startHook,
  startWithManualClock,
} from '../../support/workflows.ts';

const grouping = (options = {}) => ({
  batch: { action: { type: 'group', by: ['action.payload.key'], wait: '30s', ...options } },
});
const join = (node, body, payload = {}, fields = {}) =>
  sendTo(node, { payload: { key: 'k', body, ...payload }, ...fields });
const groupsOf = async (node, query = '') => (await node.get(`/v1/groups?${query}`)).body.items;
const bodiesOf = (hook) => hook.payloads().map(({ body }) => body);

test('members gather for the wait, apart by key, tenant and recipient', async () => {
  const hook = await startHook();
  const node = await startWithManualClock(grouping(), [hook.provider]);
  const first = await join(node, 'a', {}, { id: 'first' });
  await node.pass(29_999);
  expect(await join(node, 'b')).toMatchObject({ outcome: 'grouped', groupId: first.groupId });
  await join(node, 'a', {}, { id: 'first' });
  await join(node, 'c', { key: 'other' });
  await join(node, 'd', {}, { tenant: 'globex' });
  await join(node, 'e', { to: 'ops@example.com' });
  expect(hook.payloads()).toEqual([]);
  expect(await groupsOf(node, 'status=collecting&tenant=acme')).toHaveLength(3);

  await node.pass(1);
  const items = [{ id: 'first', payload: { body: 'a' } }, { payload: { body: 'b' } }];
  const group = { id: first.groupId, policy: 'batch', values: ['k'], count: 2, items };
  expect(hook.payloads()).toMatchObject([{ key: 'k', body: 'a\n\nb', group }]);
  expect(await groupsOf(node, 'status=dispatched')).toMatchObject([{ count: 2, values: ['k'] }]);
  await node.pass(30_000);
  expect(bodiesOf(hook).sort()).toEqual(['a\n\nb', 'c', 'd', 'e']);
  expect(await recordsOf(node, 'action=group.closed')).toHaveLength(4);
  expect(await rowsOf(node, 'group_members')).toEqual([]);
  expect(await rowsOf(node, 'snapshot_holds')).toEqual([]);
});

test('a group goes at once when it is full, by count or by bytes', async () => {
  const hook = await startHook();
  const node = await startWithManualClock(grouping({ maxSize: 3 }), [hook.provider]);
  const pad = 'x'.repeat(LIMITS.groupBytes / 2);
  for (const body of 'abc') await join(node, body);
  for (const body of 'de') await join(node, body, { pad });
  await node.pass();
  expect(bodiesOf(hook).sort()).toEqual(['a\n\nb\n\nc', 'd']);
  await node.pass(30_000);
  expect(bodiesOf(hook).at(-1)).toBe('e');
});

test('a template shapes the message, and one that fails loses nothing', async () => {
  const hook = await startHook();
  const payload = { body: '{{ payload.group.count }} for {{ payload.who }}' };
  const digest = document('Template', 'digest', { payload, replace: true });
  const node = await startWithManualClock(grouping({ maxSize: 2, template: 'digest' }), [
    hook.provider,
    digest,
  ]);
  for (const body of 'ab') await join(node, body, { who: 'Ops' });
  await node.pass(1);
  for (const body of 'cd') await join(node, body);
  await node.pass();
  expect(bodiesOf(hook)).toEqual(['2 for Ops', 'c\n\nd']);
  expect((await groupsOf(node))[0].error).toMatch(/without its template.*payload.who is missing/);
});

test('the whole message is rechecked, and a redacted key is not listed', async () => {
  const hook = await startHook();
  const policies = {
    both: { when: 'action.payload.body.contains("a") && action.payload.body.contains("b")' },
    once: { action: { type: 'deduplicate', window: '1d' } },
    ...grouping({ maxSize: 2 }),
  };
  const redacting = settings({ audit: { redact: { fields: ['key'] } } });
  const node = await startWithManualClock(policies, [hook.provider, redacting]);
  for (const body of 'ab') await join(node, body);
  await node.pass();
  const [group] = await groupsOf(node);
  expect(group).toMatchObject({ status: 'suppressed', error: 'the policy "both" blocks it' });
  expect(group).not.toHaveProperty('values');
  expect(hook.payloads()).toEqual([]);
  expect((await join(node, 'a')).outcome).toBe('grouped');
});

test('after a swap, members join an open group unless its provider has changed', async () => {
  const [hook, moved] = [await startHook(), await startHook()];
  const node = await startWithManualClock(grouping(), [hook.provider]);
  await join(node, 'a');
  await node.swap([...dispatchPolicies(grouping()), hook.provider, settings({ name: 'new' })]);
  await join(node, 'b');
  await node.swap([...dispatchPolicies(grouping()), moved.provider]);
  await join(node, 'c');
  await node.pass(30_000);
  expect([bodiesOf(hook), bodiesOf(moved)]).toEqual([['a\n\nb'], ['c']]);
});

test.each([
  [{ to: 'a' }, { to: 'b' }],
  [{ html: '<p>' }, { body: 'plain' }],
  [{ html: 1 }, { html: 0 }],
  [{ parse_mode: 'HTML' }, {}],
  [{ message_thread_id: 1 }, { message_thread_id: 2 }],
  [{ dedup_key: 'a' }, { dedup_key: 'a', event_action: 'resolve' }],
])('%j never shares a message with %j', (one, other) => {
  expect(audienceOf(one)).not.toEqual(audienceOf(other));
  expect(audienceOf({ ...one, text: 'more' })).toEqual(audienceOf(one));
});

test('attachments of the same id are all kept', () => {
  const member = { action: { payload: {}, attachments: [{ id: 'report' }] } };
  const { attachments } = groupActionOf({ id: 'g', policy: 'p', values: [] }, [member, member]);
  expect(attachments).toEqual([{ id: '1-report' }, { id: '2-report' }]);
});

test('past the limit of open groups a member may join one, but opens none', async () => {
  const hook = await startHook();
  const node = await startWithManualClock(grouping(), [hook.provider]);
  await join(node, 'a');
  await fillWorkTable(node, 'message_groups', LIMITS.openGroups - 1);
  expect((await join(node, 'b', { key: 'last' })).outcome).toBe('grouped');
  const again = () => join(node, 'c', { key: 'over' }, { id: 'over' });
  expect((await again()).error.code).toBe('QUEUE_FULL');
  expect((await join(node, 'd')).outcome).toBe('grouped');
  await node.pass(30_000);
  expect(bodiesOf(hook).sort()).toEqual(['a\n\nd', 'b']);
  expect((await again()).outcome).toBe('grouped');
});

test('members that race the close on another node are each sent once, on PostgreSQL', async () => {
  const hook = await startHook();
  const shared = { database: await databaseUrlFor('postgres'), now: Date.now() };
  const start = (nodeId) =>
    startWithManualClock(grouping({ maxSize: 4, wait: '5s' }), [hook.provider], {
      ...shared,
      nodeId,
    });
  const [early, late] = [await start('early'), await start('late')];
  // To one node every group is due at once, while the other still sees it collecting.
  // The clocks differ by less than a lease, or it would also take over the other's sends.
  await late.pass(5000);
  const bodies = Array.from({ length: 24 }, (_, at) => `m${at}`);
  const sending = [0, 1, 2, 3].map(async (lane) => {
    for (const body of bodies.filter((_, at) => at % 4 === lane)) {
      expect((await join(lane === 0 ? late : early, body)).outcome).toBe('grouped');
      await late.services.jobs.poll();
    }
  });
  await Promise.all(sending);
  await early.pass();
  await early.services.jobs.stop();
  await late.pass(5000);
  expect(
    bodiesOf(hook)
      .flatMap((body) => body.split('\n\n'))
      .sort(),
  ).toEqual(bodies.sort());
  expect(Math.max(...hook.payloads().map(({ group }) => group.count))).toBeLessThanOrEqual(4);
  expect([...early.logged, ...late.logged].filter(({ event }) => event === 'job_failed')).toEqual(
    [],
  );
});
