import { describe, expect, onTestFinished, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { hashOfTenant } from '../../../src/model/access/tenant-hash.ts';
import { ALERT_LIMITS } from '../../../src/model/notifications/alert.ts';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { failure, startAlerting } from '../../support/alerts.ts';
import { databaseUrlFor } from '../../support/databases.ts';
import { answering, hook, provider, rule, START, startService } from '../../support/delivery.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { scratchFolder, settings, snapshotOf, writeFiles } from '../../support/project.ts';
import { startSmtp } from '../../support/smtp.ts';

const phases = (notices) => notices.map(({ phase }) => phase);

function lowerLimits(limits) {
  const usual = { ...ALERT_LIMITS };
  Object.assign(ALERT_LIMITS, limits);
  onTestFinished(() => void Object.assign(ALERT_LIMITS, usual));
}

test('10,000 errors that differ only in ids give eight messages, in order', async () => {
  const node = await startAlerting();
  for (let minute = 0; minute < 40; minute++) {
    const alerts = Array.from({ length: 250 }, (_, at) =>
      failure({ message: `order ${minute * 250 + at} of ${crypto.randomUUID()}` }),
    );
    expect((await node.report({ alerts })).body.accepted).toBe(250);
    await node.pass(60_000);
  }
  expect(await node.live()).toMatchObject([{ phase: 'sustained', count: 10_000 }]);
  const notices = await node.notices(60_000);
  expect(notices.map(({ phase, count }) => `${phase} ${count}`)).toEqual([
    ...['onset 1', 'ramp 2', 'ramp 4', 'ramp 8', 'ramp 16'],
    ...['sustained 3750', 'sustained 7500', 'resolution 10000'],
  ]);
  expect(notices.at(-1)).toMatchObject({ peakRate: 4.17, durationMs: 39 * 60_000 });
  expect(await node.live()).toEqual([]);
  expect(await node.notices(3_600_000)).toHaveLength(8);
});

test('two nodes on PostgreSQL send one onset and count a resent alert once', async () => {
  // Shorter than a lease, so that neither node takes the other for dead.
  const alerts = { resolveAfter: '10s' };
  const shared = { database: await databaseUrlFor('postgres'), time: { now: START }, alerts };
  const nodes = [
    await startAlerting({ ...shared, nodeId: 'a' }),
    await startAlerting({ ...shared, nodeId: 'b' }),
  ];
  await Promise.all(
    nodes.flatMap((node) => [...'abcde'].map((id) => node.report(failure({ id })))),
  );
  shared.time.now += 10_000;
  const notices = async () => (await Promise.all(nodes.map((node) => node.notices()))).flat();
  await expect
    .poll(async () => phases(await notices()), { timeout: 20_000 })
    .toContain('resolution');
  const all = (await notices()).map(({ phase, count }) => `${phase} ${count}`);
  expect(all.sort()).toEqual(['onset 1', 'ramp 2', 'ramp 4', 'resolution 5']);
});

test('a node that stops before it sends loses nothing, and what it stored is sealed', async () => {
  const cipher = new PayloadCipher({
    BYLAW_ENCRYPTION_KEY: Buffer.alloc(32, 7).toString('base64'),
  });
  const place = { dataFolder: scratchFolder(), time: { now: START }, cipher };
  const first = await startAlerting(place);
  await first.services.jobs.stop();
  expect((await first.report(failure())).status).toBe(202);
  for (const table of ['alerts', 'alert_notices']) {
    const rows = await first.services.store.db.selectFrom(table).selectAll().execute();
    expect(rows).toHaveLength(1);
    expect(JSON.stringify(rows)).not.toContain('Payment');
  }
  const second = await startAlerting(place);
  expect(phases(await second.notices(120_000))).toEqual(['onset', 'resolution']);
});

test("a batch can be resent for a day, and the client's time is shown but does not affect aggregation", async () => {
  const node = await startAlerting();
  const one = failure({ id: 'x', time: '2020-01-01T01:00:00+01:00' });
  const receipt = { accepted: 1, duplicates: 1, ignored: 0 };
  expect((await node.report({ alerts: [one, one] })).body).toEqual(receipt);
  expect((await node.report(one)).body).toMatchObject({ accepted: 0, duplicates: 1 });
  expect((await node.report({ ...one, tenant: 'other' })).body.accepted).toBe(1);
  const onset = { phase: 'onset', time: '2020-01-01T00:00:00.000Z' };
  expect(await node.notices(119_000)).toMatchObject([onset, onset]);
  await node.pass(86_221_000);
  expect((await node.report(one)).body.accepted).toBe(0);
  await node.pass(180_000);
  expect((await node.report(one)).body.accepted).toBe(1);
});

test('a message whose job runs again is not sent again', async () => {
  const { services, ...node } = await startAlerting();
  const { delivery } = services;
  const dispatch = delivery.dispatch.bind(delivery);
  delivery.dispatch = async (...asked) => {
    delivery.dispatch = dispatch;
    await dispatch(...asked);
    throw new Error('cut short');
  };
  await node.report(failure());
  await node.pass();
  expect(phases(await node.notices(120_000))).toEqual(['onset', 'resolution']);
  expect(node.logged).toContainEqual(expect.objectContaining({ error: 'cut short' }));
});

test('a resolution waits for an onset that is being retried, and so do those between', async () => {
  const service = await startService(answering(429, { 'retry-after': '300' }));
  const alerts = { providers: ['pager'] };
  const node = await startAlerting({ alerts, documents: [hook('pager', service)] });
  await node.report(failure());
  await node.pass();
  service.handle = answering(200);
  await node.report(failure());
  await node.pass(120_000);
  const jobs = await node.services.jobs.depths();
  expect(jobs.find(({ queue }) => queue === 'alerts.send:pager').depth).toBe(1);
  for (const ms of [190_000, 1000]) await node.pass(ms);
  const sent = service.requests.map(({ text }) => JSON.parse(text).alert);
  expect(phases(sent)).toEqual(['onset', 'onset', 'ramp', 'resolution']);
});

test('a message to an address that a release has replaced holds up no later one', async () => {
  const [wrong, right] = [await startService(answering(503)), await startService()];
  const alerts = { providers: ['pager'] };
  const node = await startAlerting({ alerts, documents: [hook('pager', wrong)] });
  const reportUnder = async (pager) => {
    await node.swap([settings({ alerts }), pager]);
    await node.report(failure());
    await node.pass();
  };
  await node.report(failure());
  await node.pass();
  await reportUnder(hook('pager', wrong, { timeout: '5s' }));
  expect(wrong.requests).toHaveLength(1);
  await node.report(failure());
  await reportUnder(hook('pager', right));
  expect(right.requests.map(({ text }) => JSON.parse(text).alert.count)).toEqual([2, 4]);
});

test('environments have their own levels and tuning', async () => {
  const staging = { levels: ['critical'], resolveAfter: '10s' };
  const node = await startAlerting({ alerts: { environments: { staging } } });
  const alerts = ['staging', 'constructor'].flatMap((environment) =>
    ['info', 'critical'].map((level) => failure({ environment, level })),
  );
  expect((await node.report({ alerts })).body).toMatchObject({ accepted: 3, ignored: 1 });
  await node.pass(10_000);
  expect((await node.live()).map((one) => one.environment)).toEqual(['constructor', 'constructor']);
});

test('policies and redaction apply', async () => {
  const node = await startAlerting({
    audit: { redact: { fields: ['token'] } },
    documents: [
      rule('mask', 'mask', { check: { type: 'pii' } }),
      rule('quiet', 'block', { when: 'action.metadata.phase == "ramp"' }),
    ],
  });
  const fields = { login: { token: 'hunter22' } };
  const one = failure({ title: 'hunter22 refused for ops@example.com', fields });
  await node.report({ alerts: [one, one] });
  const title = '[REDACTED] refused for [EMAIL]';
  expect(await node.live()).toMatchObject([{ title, count: 2 }]);
  const stored = await node.services.store.db.selectFrom('alerts').selectAll().execute();
  expect(JSON.stringify(stored)).toContain('refused for');
  expect(JSON.stringify(stored)).not.toMatch(/hunter22|ops@/);
  expect(await node.notices(120_000)).toMatchObject([
    { phase: 'onset', title, fields: { login: '{"token":"[REDACTED]"}' } },
    { phase: 'resolution', title },
  ]);
});

test('a resolution follows an onset that a pii check rerouted', async () => {
  const check = { type: 'pii' };
  const documents = [
    provider('safe'),
    rule('away', { type: 'reroute', provider: 'safe' }, { check }),
  ];
  const node = await startAlerting({ documents });
  await node.report(failure({ message: 'for ops@example.com' }));
  await node.pass(120_000);
  expect(node.lines().map((line) => line.provider)).toEqual(['safe', 'safe']);
});

test('a reroute to email sends the alert as a mail', async () => {
  const { smtp, mails } = await startSmtp();
  const mail = { type: 'email', from: 'bylaw@example.com', to: ['ops@example.com'], smtp };
  const documents = [
    provider('mail', mail),
    rule('by-mail', { type: 'reroute', provider: 'mail' }),
  ];
  const node = await startAlerting({ documents });
  await node.report(failure({ environment: 'production', fields: { order: 7 } }));
  await node.pass(120_000);
  expect(mails).toMatchObject([
    { subject: '[PROD] CRITICAL: Payment failed', text: expect.stringContaining('order: 7') },
    { subject: '[PROD] RESOLVED: Payment failed', text: expect.stringContaining('1 occurrence') },
  ]);
});

test('a key reports for its own tenant, and lists only that', async () => {
  const documents = [apiKey('app', ['client', 'auditor'], { tenants: ['acme'] })];
  const node = await startAlerting({ documents });
  await node.report(failure());
  await node.report(failure(), withKey('app'));
  expect((await node.report(failure({ tenant: 'globex' }), withKey('app'))).status).toBe(403);
  expect(await node.live(withKey('app'))).toMatchObject([{ tenant: 'acme', count: 1 }]);
  expect(await node.live()).toHaveLength(2);
});

test('live alerts are bounded, and every one that overflows is counted and reported', async () => {
  lowerLimits({ liveOfTenant: 2, live: 4, liveWithOverflow: 5 });
  const node = await startAlerting();
  const alerts = [...'abcde'].map((title) => failure({ title }));
  for (const tenant of 'wxyz') await node.report({ tenant, alerts });
  expect(await node.live()).toHaveLength(6);
  const ended = (await node.notices(120_000)).filter(({ phase }) => phase === 'resolution');
  expect(ended.map(({ count }) => count).sort((a, b) => a - b)).toEqual([1, 1, 1, 3, 4, 10]);
  const metrics = await node.services.alerts.families()[0].read();
  expect(metrics).toContainEqual({ labels: { outcome: 'overflowed' }, value: 17 });
});

test('a tenant that has used its share of a queue has no other refused with it', async () => {
  lowerLimits({ unsent: 2, waiting: 4 });
  const node = await startAlerting();
  const { alerts, store } = node.services;
  const { settings } = node.source.engine.snapshot.content;
  const row = { lane: 'stuck', tenant_hash: hashOfTenant('greedy'), place: 0, content: '' };
  await store.db
    .insertInto('alert_notices')
    .values([...'ab'].map((id) => ({ id, ...row })))
    .execute();
  const report = (tenant) =>
    alerts.report([failure()], { tenant, actor: { id: 'a', type: 'user' } }, settings).then(
      () => 'accepted',
      ({ message }) => /wait to be (\w+)/.exec(message)[1],
    );
  const results = await Promise.all([...Array(5).fill('greedy'), 'quiet'].map(report));
  expect(results).toEqual([...Array(4).fill('sent'), 'counted', 'accepted']);
});

test('an alert from a clock that was two hours ahead resolves in minutes', async () => {
  const node = await startAlerting();
  await node.notices(7_200_000);
  await node.report(failure());
  await node.notices(-7_200_000);
  await node.notices(60_000);
  expect(await node.live()).toHaveLength(1);
  await node.notices(120_000);
  expect(await node.live()).toEqual([]);
});

test('a full queue refuses a batch whole, and takes it later', async () => {
  lowerLimits({ waiting: 1 });
  const node = await startAlerting();
  const alerts = [...'ab'].map((id) => failure({ id, title: id }));
  for (const [limits, words] of [
    [{}, 'wait to be counted'],
    [{ waiting: 2, unsent: 0 }, 'wait to be sent'],
  ]) {
    Object.assign(ALERT_LIMITS, limits);
    const { status, body } = await node.report({ alerts });
    expect([status, body.error.code]).toEqual([429, 'QUEUE_FULL']);
    expect(body.error.message).toContain(words);
    expect(await node.live()).toEqual([]);
  }
  Object.assign(ALERT_LIMITS, { unsent: 1 });
  expect((await node.report({ alerts })).body).toMatchObject({ accepted: 2, duplicates: 0 });
});

test('an optional field that is null counts as absent', async () => {
  const node = await startAlerting();
  const one = failure({ id: null, stack: null, tags: null });
  await node.report({ ...one, tenant: null });
  await node.report({ alerts: [one], tenant: null });
  expect(await node.live()).toMatchObject([{ tenant: 'default', count: 2 }]);
});

test('a bad request names its fault and counts nothing; long text is cut', async () => {
  const node = await startAlerting();
  for (const [body, words] of [
    [failure({ level: 'error' }), 'level'],
    [{ alerts: [failure(), failure({ time: 'noon' })] }, 'alerts[1].time'],
    [{ alerts: Array(501).fill(failure()) }, '500'],
    [[], 'map'],
  ]) {
    const answer = await node.report(body);
    expect([answer.status, JSON.stringify(answer.body)]).toEqual([
      400,
      expect.stringContaining(words),
    ]);
  }
  expect(await node.live()).toEqual([]);
  await node.report(failure({ title: '😀'.repeat(1000) }));
  expect((await node.notices())[0].title).toBe(`${'😀'.repeat(249)}…`);
  await node.swap([provider('out')]);
  const message = expect.stringContaining('alerts.providers');
  expect(await node.report(failure())).toMatchObject({ status: 409, body: { error: { message } } });
});

describe('Settings.alerts', () => {
  const mail = { type: 'email', from: 'a@example.com', smtp: { host: 'smtp.example.com' } };
  const sms = {
    type: 'twilio',
    accountSid: { secret: 'A' },
    authToken: { secret: 'B' },
    from: '+12025550100',
  };
  const critical = { routes: { levels: { critical: ['b@example.com'] } } };
  const addressing = rule('address', { type: 'modify', set: { to: 'b@example.com' } });

  test.each([
    [mail, {}, [], ['no-recipient']],
    [sms, {}, [], ['no-recipient']],
    [{ ...mail, ...critical }, {}, [], ['no-recipient']],
    [{ ...mail, ...critical }, { levels: ['critical'] }, [], []],
    [{ ...mail, to: ['b@example.com'] }, {}, [], []],
    [mail, {}, [addressing], []],
    [
      mail,
      {},
      [rule('reply', { type: 'modify', set: { reply_to: 'b@example.com' } })],
      ['no-recipient'],
    ],
  ])('warns of a provider with nobody to send to (%#)', async (fields, alerts, more, codes) => {
    const all = [
      provider('out', fields),
      settings({ alerts: { providers: ['out'], ...alerts } }),
      ...more,
    ];
    const text = all.map((one) => JSON.stringify(one)).join('\n---\n');
    const { diagnostics } = await compileProject(writeFiles({ 'policies/all.yaml': text }));
    expect(diagnostics.map(({ code }) => code)).toEqual(codes);
  });

  test.each([
    [{ providers: ['otu'] }, 'no Provider named'],
    [{ normalizers: [{ pattern: 'a(?=b)' }] }, 'RE2'],
    [{ environments: { dev: { resolveAfter: '0s' } } }, 'cannot be "0s"'],
  ])('refuses %j', async (alerts, words) => {
    const project = [provider('out'), settings({ alerts: { providers: ['out'], ...alerts } })];
    await expect(snapshotOf(project)).rejects.toThrow(words);
  });
});
