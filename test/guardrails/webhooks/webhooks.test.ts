import { expect, test } from 'vitest';
import { recordsOf } from '../../support/audit.ts';
import { diffOf } from '../../support/diff.ts';
import { startLoopback } from '../../support/loopback.ts';
import { policy, settings } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';
import { asking, CALLING_OUT, httpValidator } from '../../support/validators.ts';
import { startReceiver, verified, WITH_WEBHOOKS, webhook } from '../../support/webhooks.ts';

const DONE = 'moderation.completed';
const HOUR = 3_600_000;

async function start(documents, environment = {}) {
  const time = { now: Date.now() };
  const node = await startServer(documents, {
    ...WITH_WEBHOOKS,
    environment: { ...WITH_WEBHOOKS.environment, ...environment },
    clock: () => time.now,
  });
  const { webhooks, jobs, trail } = node.services;
  const pass = (ms) => {
    time.now += ms;
    return jobs.runDue();
  };
  return {
    ...node,
    pass,
    emit: (payload = {}) => webhooks.emit(undefined, DONE, payload).then(() => pass(0)),
    queued: async () => (await jobs.depths()).filter(({ queue }) => queue.startsWith('webhook:')),
    ends: () => trail.flush().then(() => recordsOf(node, 'entityType=webhook')),
  };
}

test('an event is signed, redacted, and sent to those that list it if its transaction commits', async () => {
  const [wanted, other] = [await startReceiver(), await startReceiver()];
  const node = await start([
    settings({ audit: { redact: { fields: ['token'] } } }),
    webhook('wanted', wanted.url, [DONE]),
    webhook('other', other.url, ['approval.expired']),
  ]);
  const undone = node.services.store.transaction(async (tx) => {
    await node.services.webhooks.emit(tx, DONE, { id: 'undone' });
    throw new Error('rolled back');
  });
  await expect(undone).rejects.toThrow('rolled back');
  await node.emit({ id: 'é😀', token: 'abcdef' });
  expect(wanted.requests.map(verified)).toEqual([
    { type: DONE, timestamp: expect.any(String), data: { id: 'é😀', token: '[REDACTED]' } },
  ]);
  expect(other.requests).toEqual([]);
  expect(await node.ends()).toMatchObject([{ action: 'webhook.delivered', entityId: 'wanted' }]);
});

test('a retry heeds Retry-After, keeps its id, and follows a swap to the new address', async () => {
  const [old, moved] = [await startReceiver(429), await startReceiver()];
  old.headers = { 'retry-after': '100' };
  const node = await start([webhook('hook', old.url, [DONE])]);
  await node.emit();
  await node.pass(99_000);
  expect(old.requests).toHaveLength(1);
  await node.swap([policy('no-webhook')]);
  await node.pass(10_000);
  await node.swap([webhook('hook', moved.url, [DONE])]);
  await node.pass(10_000);
  const [first, second, ...more] = [...old.requests, ...moved.requests];
  expect(verified(second)).toEqual(verified(first));
  expect([second.headers['webhook-id'], more]).toEqual([first.headers['webhook-id'], []]);
  expect(await node.queued()).toEqual([]);
});

test.each([
  [410, 1],
  [500, 40],
])('status %i ends after %i attempts, on record', async (status, attempts) => {
  const receiver = await startReceiver(status);
  const node = await start([webhook('hook', receiver.url, [DONE])]);
  await node.emit();
  for (let round = 0; round < attempts; round++) await node.pass(HOUR);
  expect(receiver.requests).toHaveLength(attempts);
  expect(await node.ends()).toMatchObject([
    { action: 'webhook.failed', payload: { attempts, status } },
  ]);
  expect(await node.queued()).toEqual([]);
});

test('nothing is signed with a damaged secret', async () => {
  const receiver = await startReceiver();
  const node = await start([webhook('hook', receiver.url, [DONE])], {
    BYLAW_SECRET_HOOK: 'whsec_?',
  });
  await node.emit();
  expect(receiver.requests).toEqual([]);
  expect(node.logged).toContainEqual(
    expect.objectContaining({ error: expect.stringMatching(/base64/) }),
  );
});

test('a flood of validator.failed leaves ten jobs, and the next event counts the rest', async () => {
  const [receiver, broken] = [await startReceiver(503), await startLoopback((out) => out.end())];
  const node = await start(
    [
      httpValidator('v', broken.url),
      asking('v'),
      webhook('hook', receiver.url, ['validator.failed']),
    ],
    CALLING_OUT.environment,
  );
  const flood = () => Promise.all(Array.from({ length: 25 }, () => node.enforce({})));
  await flood();
  await node.pass(60_000);
  await flood();
  expect(await node.queued()).toMatchObject([{ queue: 'webhook:hook', depth: 10 }]);
  await node.pass(0);
  receiver.status = 204;
  await node.pass(HOUR);
  await node.enforce({});
  await node.pass(0);
  expect(receiver.events().at(-1).data).toMatchObject({ validator: 'v', status: 200, omitted: 15 });
});

test('a new host is a risk, and so is a new reader of approval links', async () => {
  const known = webhook('hook', 'https://a.example.com/in', [DONE]);
  const codes = async (changes) =>
    JSON.stringify(await diffOf([known], [{ ...known, ...changes }])).match(
      /new-outbound-host|approval-links-sent/g,
    );
  expect(await codes({ url: 'https://a.example.com/other' })).toBeNull();
  expect(await codes({ url: 'https://b.example.com/in' })).toEqual(['new-outbound-host']);
  expect(await codes({ events: ['approval.requested'] })).toEqual(['approval-links-sent']);
});
