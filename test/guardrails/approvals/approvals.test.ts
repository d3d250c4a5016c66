import { describe, expect, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { writeHeartbeat } from '../../../src/runtime/fleet/heartbeat-rows.ts';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { bytesIn, recordsOf } from '../../support/audit.ts';
import { databaseProxy, databaseUrlFor } from '../../support/databases.ts';
import { diffOf } from '../../support/diff.ts';
import { ADMIN_TOKEN } from '../../support/http.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { eventually } from '../../support/node.ts';
import { policy, settings, snapshotOf, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';
import { sharedServer } from '../../support/shared-server.ts';
import { asking, CALLING_OUT, httpValidator } from '../../support/validators.ts';
import { startReceiver, WITH_WEBHOOKS, webhook } from '../../support/webhooks.ts';

const START = Date.parse('2027-01-04T00:00:00Z');
const [MINUTE, DAY] = [60_000, 86_400_000];
const review = (timeout = '10m', name = 'review') =>
  policy(name, { action: { type: 'require_approval', timeout } });
const budget = policy('budget', { check: { type: 'spend', limit: 10, window: '30d' } });

const serve = sharedServer({ ...CALLING_OUT, clock: () => START });

/** For a test that neither moves the clock nor counts records. */
const borrow = async (documents) => withApprovals(await serve(documents));

async function start(documents, options = {}) {
  const time = { now: START };
  const node = await startServer(documents, { clock: () => time.now, ...options });
  return { ...withApprovals(node), time };
}

function withApprovals(node) {
  return {
    ...node,
    ask: async (body = {}, as = {}) => (await node.enforce(body, as)).body.approval.id,
    read: async (id, as = {}) => (await node.get(`/v1/approvals/${id}`, as)).body,
    rule: (id, verb, body = undefined, as = {}) =>
      node.post(`/v1/approvals/${id}/${verb}`, body, as),
    list: async (query = '', as = {}) =>
      (await node.get(`/v1/approvals?${query}`, as)).body.items.map(({ id }) => id),
  };
}

async function trailOf(node) {
  await node.services.trail.flush();
  return recordsOf(node, 'entityType=approval');
}

test('a call waits for the shortest timeout, is decided once, and covers no other', async () => {
  const node = await start([review('1h', 'slow'), review(), policy('note', { action: 'warn' })]);
  const { body } = await node.enforce({ input: 'pay' });
  const { id } = body.approval;
  expect(body.decision).toBe('require_approval');
  expect(body.approval).toEqual({ id, expiresAt: '2027-01-04T00:10:00.000Z' });
  expect(await node.read(id)).toMatchObject({
    status: 'pending',
    subjectId: body.id,
    policies: ['review', 'slow'],
    request: { input: 'pay' },
  });
  expect((await node.rule(id, 'approve', { comment: 'x'.repeat(2001) })).status).toBe(400);
  expect((await node.rule(id, 'approve', { comment: 'fine' })).body).toMatchObject({
    status: 'approved',
    comment: 'fine',
    decidedBy: { id: 'admin' },
  });
  for (const verb of ['approve', 'reject']) {
    expect((await node.rule(id, verb, '')).body.error.code).toBe('CONFLICT');
  }
  expect(await node.ask({ input: 'pay' })).not.toBe(id);
  expect((await trailOf(node)).map(({ action }) => action)).toEqual([
    'approval.requested',
    'approval.approved',
    'approval.requested',
  ]);
  const metrics = await (
    await fetch(`${node.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })
  ).text();
  expect(metrics).toContain('bylaw_approvals_total{event="approved"} 1');
  expect(metrics).toContain('bylaw_approvals_pending 1');
});

test('a block wins, and neither it nor a dry run stores anything', async () => {
  const node = await borrow([review(), policy('stop', { when: 'input == "bad"' })]);
  const blocked = (await node.enforce({ input: 'bad' })).body;
  const dry = (await node.post('/v1/enforce?dryRun=true', {})).body;
  expect([blocked.decision, dry.decision]).toEqual(['block', 'require_approval']);
  expect([blocked.approval, dry.approval, await node.list()]).toEqual([undefined, undefined, []]);
});

test('a validator can ask for one, which waits an hour', async () => {
  const { url } = await startLoopback((response) =>
    sendJson(response, { decision: 'require_approval', reason: 'large' }),
  );
  const node = await borrow([httpValidator('bank', url), asking('bank')]);
  expect(await node.read(await node.ask())).toMatchObject({
    expiresAt: '2027-01-04T01:00:00.000Z',
    violations: [{ validator: 'bank', reason: 'large' }],
  });
});

test('it expires on time although its job is late', async () => {
  const node = await start([review()]);
  await node.services.jobs.stop();
  const id = await node.ask();
  node.time.now += 10 * MINUTE;
  expect((await node.rule(id, 'approve')).body.error.message).toMatch(/has expired/);
  expect((await node.read(id)).status).toBe('expired');
  expect([await node.list('status=pending'), await node.list('status=expired')]).toEqual([
    [],
    [id],
  ]);
});

test('a rejected or expired call gives back what it reserved, and an approved one does not', async () => {
  const node = await start([budget, review('3d')]);
  node.time.now = Math.ceil(START / (30 * DAY)) * 30 * DAY;
  const call = { orgId: 'acme', cost: 8 };
  const first = await node.ask(call);
  expect(await node.decide(call)).toBe('block');
  await node.rule(first, 'reject');
  await node.ask(call);
  node.time.now += 3 * DAY;
  await node.services.jobs.runDue();
  await node.rule(await node.ask(call), 'approve');
  expect(await node.decide(call)).toBe('block');
  expect((await trailOf(node)).map(({ outcome }) => outcome)).toContain('expired');
});

test('a call takes one token when it is sent, however its approval ends', async () => {
  const rate = policy('rate', { check: { type: 'rate_limit', limit: 3, window: '1d' } });
  const node = await borrow([rate, review()]);
  await node.rule(await node.ask(), 'approve');
  await node.rule(await node.ask(), 'reject');
  expect([await node.decide({}), await node.decide({})]).toEqual(['require_approval', 'block']);
});

test('who may read and decide', async () => {
  const node = await borrow([
    review(),
    apiKey('app', ['client']),
    apiKey('other', ['client']),
    apiKey('both', ['client', 'approver']),
    apiKey('acme', ['approver'], { tenants: ['acme'] }),
  ]);
  const ofAcme = await node.ask({ orgId: 'acme', input: 'pay' }, withKey('app'));
  const own = await node.ask({}, withKey('both'));
  const seen = await node.read(ofAcme, withKey('app'));
  expect([seen.status, seen.request]).toEqual(['pending', undefined]);
  expect((await node.read(ofAcme, withKey('other'))).error.code).toBe('NOT_FOUND');
  expect(await node.list('', withKey('acme'))).toEqual([ofAcme]);
  const status = async (id, verb, key) => (await node.rule(id, verb, {}, withKey(key))).status;
  expect(await status(own, 'approve', 'acme')).toBe(404);
  expect(await status(own, 'approve', 'both')).toBe(403);
  expect(await status(own, 'reject', 'both')).toBe(200);
  expect(await status(ofAcme, 'approve', 'app')).toBe(403);
  expect(await status(ofAcme, 'approve', 'acme')).toBe(200);
});

test('a long poll ends with the decision, or with its time', async () => {
  const node = await borrow([review()]);
  const id = await node.ask();
  expect((await node.read(`${id}?wait=5ms`)).status).toBe('pending');
  expect((await node.read(`${id}?wait=2m`)).error.fields).toHaveProperty('wait');
  const waiting = node.read(`${id}?wait=60`);
  await eventually(() => node.services.approvals.waiters.size).toBe(1);
  await node.rule(id, 'reject', { comment: 'no' });
  expect(await waiting).toMatchObject({ status: 'rejected', comment: 'no' });
});

describe('what is stored', () => {
  const hidden = ['hunter2-secret', 'ops@example.com', 'hidden-tenant'];
  const call = {
    orgId: 'hidden-tenant',
    cost: 1,
    input: 'mail ops@example.com the word hunter2-secret',
    metadata: { password: 'hunter2-secret' },
  };

  test('has nothing that is masked or redacted, with no key', async () => {
    const node = await borrow([
      settings({ audit: { redact: { fields: ['password', 'orgId'] } } }),
      policy('pii', { check: { type: 'pii' }, action: 'mask' }),
      policy('wipe', { action: { type: 'modify', set: { metadata: { password: '' } } } }),
      budget,
      review(),
    ]);
    const { request } = await node.read(await node.ask(call));
    expect(request.input).toBe('mail [EMAIL] the word [REDACTED]');
    await node.services.trail.flush();
    expect(hidden.filter((text) => bytesIn(node.dataFolder).includes(text))).toEqual([]);
  });

  test.each([
    ['no key', {}, undefined],
    ['a key', { BYLAW_ENCRYPTION_KEY: 'ab'.repeat(32) }, call],
  ])('without storePayload is never readable on disk: %s', async (_, environment, shown) => {
    const documents = [settings({ audit: { storePayload: false } }), review()];
    const node = await start(documents, { cipher: new PayloadCipher(environment) });
    expect((await node.read(await node.ask(call))).request).toEqual(shown);
    expect(bytesIn(node.dataFolder).includes('hunter2')).toBe(false);
  });
});

test('the page of a link only shows, and its button decides', async () => {
  const receiver = await startReceiver();
  const documents = [
    review(),
    webhook('chat', receiver.url, ['approval.requested', 'approval.approved']),
  ];
  const node = await start(documents, { ...WITH_WEBHOOKS, access: { kind: 'local' } });
  node.services.approvals.publicUrl = node.url;
  const answer = await node.enforce({ input: '<script>alert(1)</script>\u202e' });
  const other = await node.ask();
  await node.services.jobs.runDue();
  const { id, link } = receiver.events().find(({ data }) => data.id !== other).data;
  const signature = link.split('/').at(-1);
  const told = [answer.body, await node.read(id), await trailOf(node)];
  expect(JSON.stringify(told)).not.toContain(signature);

  const page = await fetch(`${link}?decision=approve&utm_source=mail`);
  const html = await page.text();
  expect(html).toContain('&#60;script&#62;alert(1)&#60;/script&#62;\\u{202e}');
  expect(Object.fromEntries(page.headers)).toMatchObject({
    'content-security-policy': expect.stringContaining("default-src 'none'"),
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-store',
  });
  const press = (url, decision) => {
    const body = new URLSearchParams({ decision, comment: 'ça va' });
    return fetch(url, { method: 'POST', body, headers: { origin: 'null' } });
  };
  expect((await press(link.replace(id, other), 'approve')).status).toBe(404);
  expect((await press(link.slice(0, -1), 'approve')).status).toBe(404);
  expect((await press(link, 'maybe')).status).toBe(400);
  expect(await node.list('status=pending')).toHaveLength(2);
  expect(await (await press(link, 'approve')).text()).toContain('<h1>Approved');
  expect((await press(link, 'reject')).status).toBe(409);
  expect(await node.read(id)).toMatchObject({ status: 'approved', comment: 'ça va' });
  expect(await (await fetch(link)).text()).not.toContain('alert');
  await eventually(() => receiver.events().at(-1)).toMatchObject({
    type: 'approval.approved',
    data: { id },
  });
});

test('ended approvals are removed after 30 days, unless they are held', async () => {
  const hold = { apiVersion: 'bylaw/v1', kind: 'Retention', name: 'case', hold: true };
  const node = await start([review(), hold]);
  const [held] = [
    await node.ask({ orgId: 'acme' }),
    await node.ask({ orgId: 'b' }),
    await node.ask(),
  ];
  const after = async (ms, documents) => {
    await node.swap([review(), ...documents]);
    node.time.now += ms;
    await node.services.jobs.runDue();
    return node.list();
  };
  expect(await after(29 * DAY, [])).toHaveLength(3);
  expect(await after(2 * DAY, [hold])).toHaveLength(3);
  const otherRuns = async (rule) =>
    writeHeartbeat(
      node.services.store,
      'other',
      { ...node.source.status(), id: 'other' },
      await snapshotOf([rule]),
    );
  await otherRuns(hold);
  expect(await after(DAY, [])).toHaveLength(3);
  await otherRuns({ ...hold, tenant: 'b' });
  expect(await after(DAY, [{ ...hold, tenant: 'acme' }])).toHaveLength(2);
  await otherRuns({ ...hold, hold: false });
  expect(await after(DAY, [{ ...hold, tenant: 'acme' }])).toEqual([held]);
});

test('two nodes on PostgreSQL share approvals, give a race one result, and fail closed', async () => {
  const database = await databaseUrlFor('postgres');
  const proxy = await databaseProxy(database);
  const receiver = await startReceiver();
  const documents = [review(), webhook('chat', receiver.url, ['approval.requested'])];
  const a = await start(documents, { ...WITH_WEBHOOKS, database, nodeId: 'a' });
  const b = await start(documents, { ...WITH_WEBHOOKS, database: proxy.url, nodeId: 'b' });
  a.services.approvals.publicUrl = b.url;
  const ids = await Promise.all(Array.from({ length: 6 }, () => a.ask()));
  await eventually(() => receiver.requests.length).toBe(6);
  expect((await fetch(receiver.events()[0].data.link)).status).toBe(200);

  const { items, next } = (await b.get('/v1/approvals?limit=4&status=pending')).body;
  const paged = [...items.map(({ id }) => id), ...(await b.list(`cursor=${next}`))];
  expect(paged).toEqual(ids.toSorted().reverse());
  expect((await b.get('/v1/approvals?cursor=x')).status).toBe(400);

  for (const id of ids) {
    const answers = await Promise.all([a.rule(id, 'approve'), b.rule(id, 'reject')]);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
    const winner = answers.find(({ status }) => status === 200);
    expect((await a.read(id)).status).toBe(winner.body.status);
  }
  expect(await trailOf(a)).toHaveLength(12);

  const id = await a.ask();
  const waiting = b.read(`${id}?wait=60s`);
  await eventually(() => b.services.approvals.waiters.size).toBe(1);
  a.time.now += 10 * MINUTE;
  await a.services.jobs.runDue();
  expect((await waiting).status).toBe('expired');

  await b.services.trail.flush();
  proxy.cut();
  expect((await b.enforce({})).body.error.code).toBe('STORE_UNAVAILABLE');
  proxy.restore();
});

test.each(['0s', '31d'])('a timeout of %s does not compile', async (timeout) => {
  const { diagnostics } = await compileProject(writeProject([review(timeout)]));
  expect(diagnostics.map(({ message }) => message)).toEqual([
    `action.timeout cannot be "${timeout}"`,
  ]);
});

test.each([
  ['block', 'require_approval', 1],
  ['require_approval', 'warn', 1],
  ['warn', 'require_approval', 0],
  ['require_approval', 'block', 0],
])('diff and replay of %s to %s', async (from, to, risks) => {
  const [before, after] = [from, to].map((action) => [policy('p', { action })]);
  const report = await diffOf(before, after, [{ input: 'pay' }]);
  const softened = JSON.stringify(report).split(`is softened from ${from} to ${to}`).length - 1;
  expect(Math.min(softened, 1)).toBe(risks);
  expect(report.impact.flips).toMatchObject([{ from, to }]);
});
