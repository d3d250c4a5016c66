import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { LIMITS } from '../../../src/model/limits.ts';
import { measureImpact } from '../../../src/review/replay/impact.ts';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { bytesIn, download, recordsOf } from '../../support/audit.ts';
import { databaseUrlFor, testStore } from '../../support/databases.ts';
import { ADMIN_TOKEN } from '../../support/http.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { chain, judgedBy, moderating, onWord, resultsOf } from '../../support/moderation.ts';
import { eventually, startNode } from '../../support/node.ts';
import { scratchFolder, settings, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';
import { sharedServer } from '../../support/shared-server.ts';
import { CALLING_OUT, httpValidator } from '../../support/validators.ts';
import { startReceiver, verified, WITH_WEBHOOKS, webhook } from '../../support/webhooks.ts';

const DAY = 86_400_000;
const REVIEWED = [onWord('odd', { action: 'require_approval' }), onWord('spam')];
const CHAIN = chain('c', ['odd', 'spam'], { when: true });

const serve = sharedServer();

const moderate = async (node, content, fields = {}) =>
  (await node.post('/v1/moderations?wait=true', { content, ...fields })).body;
const read = async (node, { id }) => (await node.get(`/v1/moderations/${id}`)).body;
const review = (node, run, verb) =>
  node.post(`/v1/approvals/${run.policies[0].review.id}/${verb}`, {});
const rowsOf = (node, table) => node.services.store.db.selectFrom(table).selectAll().execute();

async function ended(node, run) {
  await eventually(async () => (await read(node, run)).status).toBe('completed');
  return read(node, run);
}

function testClock() {
  const clock = () => Date.now() + clock.ahead;
  return Object.assign(clock, { ahead: 0 });
}

test('a paused run, its approval and its webhooks survive kill -9 and a swap', async () => {
  const receiver = await startReceiver(503);
  const hook = webhook('hook', receiver.url, ['approval.requested', 'moderation.completed']);
  const cwd = writeProject([...REVIEWED, CHAIN, hook]);
  const env = { ...WITH_WEBHOOKS.environment, BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32) };
  const args = ['--dev', '--allow-net', '127.0.0.1', '--public-url', 'https://bylaw.example.com/'];
  const first = await startNode(args, { cwd, env });
  const run = await moderate(first, 'odd spam, in confidence', { tags: ['a'] });
  expect(run).toMatchObject({ status: 'paused', result: 'ambiguous' });
  await eventually(() => receiver.requests.length).toBeGreaterThan(0);
  await first.kill();
  expect(bytesIn(cwd).includes('in confidence')).toBe(false);

  // In place of waiting for the backoff or the lease to end.
  const { db } = await testStore('sqlite', { dataFolder: join(cwd, '.bylaw') });
  await db.updateTable('jobs').set({ run_at: 0 }).where('queue', '=', 'webhook:hook').execute();
  writeProject([onWord('other'), hook], cwd);
  receiver.status = 204;
  const before = receiver.requests.length;
  const second = await startNode(args, { cwd, env });
  const delivered = () => receiver.requests.slice(before).map(verified);
  const { id } = run.policies[0].review;
  await eventually(delivered).toMatchObject([{ type: 'approval.requested', data: { id } }]);
  const link = delivered()[0].data.link.replace('https://bylaw.example.com', second.url);
  await fetch(link, { method: 'POST', body: new URLSearchParams({ decision: 'approve' }) });

  const result = await ended(second, run);
  expect(result).toMatchObject({ result: 'failure', snapshot: run.snapshot, tags: ['a'] });
  expect(resultsOf(result)).toBe('success failure');
  await eventually(() => delivered().length).toBe(2);
  await second.stop();
  expect(
    delivered()
      .map(({ data }) => data)
      .slice(1),
  ).toEqual([result]);
});

test('a node that never ran the snapshot finishes the run, on PostgreSQL', async () => {
  const database = await databaseUrlFor('postgres');
  const first = await startServer([...REVIEWED, CHAIN], { database });
  const second = await startServer([onWord('other')], { database, nodeId: 'second' });
  const run = await moderate(first, 'odd spam');
  await first.services.jobs.stop();
  const rulings = await Promise.all([first, second].map((node) => review(node, run, 'approve')));
  expect(rulings.map(({ status }) => status).sort()).toEqual([200, 409]);
  expect(resultsOf(await ended(second, run))).toBe('success failure');
  await second.services.trail.flush();
  expect(await recordsOf(second, 'action=decision.moderate')).toHaveLength(1);
});

test('rejection and expiry fail a run; then it and its snapshot are swept', async () => {
  const clock = testClock();
  const slow = onWord('odd', {
    action: 'require_approval',
    reviewMode: 'human',
    reviewTimeout: '2d',
  });
  const node = await startServer([slow, onWord('spam'), CHAIN], { clock });
  const [rejected, expired] = [await moderate(node, 'odd'), await moderate(node, 'odd one out')];
  const after = (days) => {
    clock.ahead = days * DAY;
    return node.services.jobs.runDue();
  };
  await review(node, rejected, 'reject');
  expect(resultsOf(await ended(node, rejected))).toBe('failure abandoned');
  await after(1);
  expect(await rowsOf(node, 'stored_snapshots')).toHaveLength(1);
  expect((await read(node, expired)).status).toBe('paused');
  await after(3);
  expect((await ended(node, expired)).policies[0].review.status).toBe('expired');
  expect(JSON.stringify(await rowsOf(node, 'moderations'))).not.toContain('one out');

  const metrics = await (
    await fetch(`${node.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })
  ).text();
  expect(metrics).toContain('bylaw_moderations_completed_total{result="failure"} 2');
  expect(metrics).toContain('bylaw_moderation_policies_total{result="abandoned"} 2');
  expect(metrics).toContain('bylaw_moderation_review_seconds_count 2');
  await after(11);
  expect(await rowsOf(node, 'stored_snapshots')).toEqual([]);
  expect((await read(node, expired)).error.code).toBe('NOT_FOUND');
});

test('a stored snapshot that was altered is not run', async () => {
  const node = await startServer([...REVIEWED, CHAIN]);
  const { snapshot } = await moderate(node, 'odd');
  await node.swap([onWord('other')]);
  const content = Buffer.from(node.source.engine.snapshot.bytes).toString();
  await node.services.store.db.updateTable('stored_snapshots').set({ content }).execute();
  await expect(node.services.snapshots.engineOf(snapshot)).rejects.toThrow('another digest');
});

test('each call commits by itself, a wait is bounded, and the abandoned are not called', async () => {
  const held = [];
  const service = await startLoopback((response, { url }) =>
    url === '/b' ? held.push(response) : sendJson(response, { decision: 'allow' }),
  );
  const names = ['a', 'b', 'c'];
  const documents = names.flatMap((name) => [
    judgedBy(name),
    httpValidator(name, `${service.url}/${name}`, { timeout: '60s' }),
  ]);
  const clock = testClock();
  const node = await startServer(documents, { ...CALLING_OUT, clock });
  const waiting = node.post('/v1/moderations?wait=true', { content: 'x', policies: names });
  await eventually(() => held.length).toBe(1);
  clock.ahead = LIMITS.moderationWaitMs;
  const { status, body } = await waiting;
  expect(status).toBe(202);
  const midway = await read(node, body);
  expect([midway.result, resultsOf(midway)]).toEqual([null, 'success pending pending']);
  sendJson(held[0], { decision: 'deny', reason: 'rude' });
  const result = await ended(node, body);
  expect([resultsOf(result), result.policies[1].reason]).toEqual([
    'success failure abandoned',
    'rude',
  ]);
  expect(service.requests.map(({ url }) => url)).toEqual(['/a', '/b']);
});

test('a full queue refuses only what would have to wait', async () => {
  const node = await startServer([...REVIEWED, CHAIN]);
  await node.services.store.transaction(async (tx) => {
    for (let at = 0; at < LIMITS.runningModerations; at += 1000) {
      const row = { tenant_hash: '', status: 'running', changed_at: 0, state: '' };
      const rows = Array.from({ length: 1000 }, (_, more) => ({ id: `${at + more}`, ...row }));
      await tx.insertInto('moderations').values(rows).execute();
    }
  });
  expect((await moderate(node, 'odd')).error.code).toBe('QUEUE_FULL');
  expect((await moderate(node, 'fine')).result).toBe('success');
});

test("a key neither starts nor reads another tenant's run", async () => {
  const node = await serve([...REVIEWED, CHAIN, apiKey('app', ['client'], { tenants: ['acme'] })]);
  const statuses = [];
  for (const orgId of ['acme', 'globex', undefined]) {
    const { id } = await moderate(node, 'x', { orgId });
    const sent = await node.post('/v1/moderations', { content: 'x', orgId }, withKey('app'));
    statuses.push([sent.status, (await node.get(`/v1/moderations/${id}`, withKey('app'))).status]);
  }
  expect(statuses.join(' ')).toBe('202,200 403,404 403,404');
});

test('a masked value is in no file, even with no encryption key', async () => {
  const mask = moderating('mask', { check: { type: 'pii' }, action: 'mask' });
  const node = await serve([mask, ...REVIEWED, chain('c', ['mask', 'odd'], { when: true })]);
  const run = await moderate(node, 'odd al@example.com');
  await node.post(`/v1/approvals/${run.policies[1].review.id}/approve`, {});
  expect(await ended(node, run)).toMatchObject({ result: 'success', content: 'odd [EMAIL]' });
  await node.services.trail.flush();
  const { payload } = (await recordsOf(node, 'action=decision.moderate')).at(-1);
  expect(payload).toMatchObject({ request: { input: 'odd [EMAIL]' }, redacted: ['request.input'] });
  expect(bytesIn(node.dataFolder).includes('al@example.com')).toBe(false);
});

test('a review does not name a tenant that its record masks', async () => {
  const finding = moderating('pii', { check: { type: 'pii' }, action: 'warn' });
  const node = await serve([finding, ...REVIEWED, CHAIN]);
  const run = await moderate(node, 'odd jo@example.com', { orgId: 'jo@example.com' });
  await node.services.trail.flush();
  const kept = [
    await rowsOf(node, 'approvals'),
    await recordsOf(node, `entityId=${run.policies[0].review.id}`),
  ];
  expect(kept.flat()).toHaveLength(2);
  expect(JSON.stringify(kept)).not.toContain('jo@example.com');
});

test('redacting content hides it in the record', async () => {
  const node = await serve([
    ...REVIEWED,
    CHAIN,
    settings({ audit: { redact: { fields: ['content'] } } }),
  ]);
  await moderate(node, 'in confidence');
  await node.services.trail.flush();
  const records = (await recordsOf(node, 'action=decision.moderate')).slice(-1);
  expect(records).toMatchObject([{ outcome: 'allow', payload: { redacted: ['request.input'] } }]);
  expect(JSON.stringify(records)).not.toContain('in confidence');
});

test('replay goes past a recorded review', async () => {
  const node = await startServer([...REVIEWED, CHAIN]);
  const run = await moderate(node, 'odd spam');
  await review(node, run, 'approve');
  await ended(node, run);
  await node.services.trail.flush();
  const projectOf = async (one) =>
    (await compileWithSources(writeProject([...REVIEWED, one]))).project;
  const impact = await measureImpact({
    base: await projectOf(CHAIN),
    head: await projectOf({ ...CHAIN, policies: ['odd'] }),
    replay: { name: 'export', chunks: (await download(node)).body },
  });
  expect(impact).toMatchObject({ total: 1, flips: [{ from: 'block', to: 'allow' }] });
});

test.each([
  ['secret', { BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32) }, 'GONE', 'failure abandoned'],
  ['encryption key', { BYLAW_SECRET_GONE: 'x' }, 'cannot decrypt', ''],
])('a run whose %s is gone ends as a failure that says so', async (_, left, cause, results) => {
  const clock = testClock();
  const dataFolder = scratchFolder();
  const given = (environment) => ({ environment, cipher: new PayloadCipher(environment) });
  const environment = { BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32), BYLAW_SECRET_GONE: 'x' };
  const unused = httpValidator('v', 'https://example.com', { signingSecret: { secret: 'GONE' } });
  const first = await startServer([...REVIEWED, CHAIN, unused], {
    ...given(environment),
    dataFolder,
    clock,
  });
  const run = await moderate(first, 'odd', { orgId: 'acme' });
  await first.services.jobs.stop();

  const app = apiKey('app', ['client'], { tenants: ['acme'] });
  const second = await startServer([app], { ...given(left), dataFolder, clock, nodeId: 'second' });
  const status = async () => (await rowsOf(second, 'moderations'))[0].status;
  const attempts = [];
  const listed = await second.get('/v1/moderations?chain=c', withKey('app'));
  expect(listed.body.items).toMatchObject([{ id: run.id, status: await status() }]);
  await eventually(async () => {
    clock.ahead += DAY / 12;
    await second.services.jobs.runDue();
    attempts.push(await status());
    return attempts.at(-1);
  }).toBe('completed');
  expect(attempts.length).toBeGreaterThan(LIMITS.moderationAttempts / 2);
  const { body } = await second.get(`/v1/moderations/${run.id}`, withKey('app'));
  expect(body).toMatchObject({ result: 'failure', snapshot: run.snapshot, orgId: 'acme' });
  expect([body.error, resultsOf(body)]).toEqual([expect.stringContaining(cause), results]);
  expect(await rowsOf(second, 'snapshot_holds')).toEqual([]);
  await second.services.trail.flush();
  expect(await recordsOf(second, 'action=moderation.failed')).toMatchObject([{ entityId: run.id }]);
});
