import { expect, test } from 'vitest';
import { openAlert, sealAlert } from '../../../src/notifications/alerts/live-alert.ts';
import { PayloadCipher } from '../../../src/runtime/outbound/payload-cipher.ts';
import { failure } from '../../support/alerts.ts';
import { answering, hook, provider, rule, START, startService } from '../../support/delivery.ts';
import { document } from '../../support/dispatch.ts';
import { startLoopback } from '../../support/loopback.ts';
import { PAGERDUTY } from '../../support/paging-services.ts';
import { settings } from '../../support/project.ts';
import { startSmtp } from '../../support/smtp.ts';
import { rowsOf, workflow } from '../../support/workflows.ts';
import { fired, startHearing } from './webhook.ts';

const MINUTE = 60_000;
const inPhase = (phase) => ({ when: `metadata.phase == "${phase}"` });
const silenceUntil = (ms) =>
  document('Silence', 'work', { until: new Date(START + ms).toISOString() });
const logged = (node) => node.lines().map((one) => `${one.provider} ${one.payload.alert.phase}`);
const phasesAt = ({ requests }) => requests.map(({ text }) => JSON.parse(text).alert?.phase);

async function startPager() {
  const service = await startLoopback(PAGERDUTY.serve);
  const { fields, secrets } = PAGERDUTY.configure(service.url);
  const events = () => service.requests.map(PAGERDUTY.read);
  const actions = () => events().map((one) => one.event_action);
  const environment = { BYLAW_SECRET_KEY: secrets.KEY, BYLAW_SECRET_BILLING: secrets.BILLING };
  return { document: provider('pager', fields), environment, events, actions };
}

test('an alert that outlasts a silence is sent when that ends, and one that does not is never sent', async () => {
  const node = await startHearing({ documents: [silenceUntil(10.5 * MINUTE)] });
  await node.tell(fired('long'), fired('short'));
  await node.report(failure());
  await node.tell(fired('short', { to: 0 }));
  expect(await node.notices(10 * MINUTE)).toEqual([]);
  expect(await node.notices(MINUTE / 2)).toMatchObject([
    { phase: 'onset', fields: { instance: 'long' } },
  ]);
  expect(await node.records('decision.dispatch')).toHaveLength(4);
  await node.tell(fired('long', { to: 10 }));
  expect(logged(node)).toEqual(['out onset', 'out resolution']);
  expect(await rowsOf(node, 'alert_audiences')).toEqual([]);
});

test('a throttled onset goes in place of the next message, with its stack', async () => {
  const node = await startHearing({
    documents: [rule('slow', { type: 'throttle', limit: 1, window: '1m' })],
  });
  await node.report(failure({ title: 'First' }));
  await node.pass();
  await node.report(failure({ stack: 'at pay' }));
  await node.pass(MINUTE);
  await node.report(failure({ stack: 'at pay' }));
  expect((await node.notices(2 * MINUTE)).filter(({ title }) => title !== 'First')).toMatchObject([
    { phase: 'onset', stack: 'at pay', count: 2 },
    { phase: 'resolution' },
  ]);
});

test('a resolution goes to the address and the recipients of its onset, whatever a release changes', async () => {
  const [old, fresh, { smtp, mails }] = [
    await startService(),
    await startService(),
    await startSmtp(),
  ];
  const mail = provider('mail', { type: 'email', from: 'bylaw@example.com', smtp });
  const onCall = (to) => rule('rota', { type: 'modify', set: { to } });
  const documents = [hook('team', old), mail, onCall('first@example.com')];
  const node = await startHearing({ alerts: { providers: ['team', 'mail'] }, documents });
  await node.tell(fired('db'));
  const alerts = { providers: ['team', 'out'] };
  const next = [hook('team', fresh), mail, onCall('second@example.com'), provider('out')];
  await node.swap([...next, silenceUntil(MINUTE), settings({ alerts })]);
  await node.tell(fired('db', { to: 0 }));
  expect([phasesAt(old), phasesAt(fresh), logged(node)]).toEqual([['onset', 'resolution'], [], []]);
  expect(mails.map(({ subject }) => subject)).toEqual(['CRITICAL: Down', 'RESOLVED: Down']);
  expect(JSON.stringify(mails[1])).toContain('first@example.com');
  expect(JSON.stringify(mails[1])).not.toContain('second@example.com');
  expect(
    (await rowsOf(node, 'snapshot_holds')).filter(({ holder }) => holder.startsWith('alert')),
  ).toEqual([]);
});

test('a one-off is resolved only where that closes an incident, if the settings say so', async () => {
  const pager = await startPager();
  const alerts = { providers: ['out', 'pager'], resolveOneOffs: false };
  const node = await startHearing({
    alerts,
    documents: [pager.document],
    environment: pager.environment,
  });
  expect(node.source.engine.snapshot.content.format).toBe(4);
  await node.report(failure({ level: 'info', title: 'Deployed' }));
  await node.pass(2 * MINUTE);
  expect([logged(node), pager.actions()]).toEqual([['out onset'], ['trigger', 'resolve']]);
  await node.report({ alerts: [failure(), failure()] });
  await node.pass(2 * MINUTE);
  for (const to of [undefined, 4]) await node.tell(fired('db', { to }));
  expect(logged(node).slice(1).join().replaceAll('out ', '')).toBe(
    'onset,ramp,resolution,onset,resolution',
  );
});

test('a policy can block a resolution, but cannot keep an incident open', async () => {
  const pager = await startPager();
  const documents = [pager.document, rule('no-news', 'block', inPhase('resolution'))];
  const node = await startHearing({
    alerts: { providers: ['out', 'pager'] },
    documents,
    environment: pager.environment,
  });
  for (const to of [undefined, 0]) await node.tell(fired('db', { to }));
  expect([logged(node), pager.actions()]).toEqual([['out onset'], ['trigger', 'resolve']]);
});

test('a block at night spares what was heard by day, unless it is for resolutions', async () => {
  const night = `timestamp(now) >= timestamp("${new Date(START + MINUTE).toISOString()}")`;
  const at = (name) => `action.provider == "${name}" && ${night}`;
  const documents = [
    provider('sms'),
    rule('quiet', 'block', { when: at('out'), evaluationOrder: 1 }),
    rule('no-news', 'block', { when: `${at('sms')} && metadata.phase == "resolution"` }),
    rule('mask', 'mask', { check: { type: 'pii' }, evaluationOrder: 2 }),
  ];
  const node = await startHearing({ alerts: { providers: ['out', 'sms'] }, documents });
  const labels = { owner: 'ana@example.com' };
  await node.tell(fired('day', labels));
  await node.pass(2 * MINUTE);
  await node.tell(fired('night'));
  await node.tell(fired('day', { to: 2, ...labels }), fired('night', { to: 2 }));
  expect(logged(node).sort()).toEqual(['out onset', 'out resolution', 'sms onset', 'sms onset']);
  expect(JSON.stringify(node.lines())).not.toContain('ana@');
});

test('live alerts resolve after Settings.alerts is removed', async () => {
  const node = await startHearing();
  await node.report(failure());
  await node.tell(fired('db'));
  await node.swap([provider('out')]);
  expect((await node.tell(fired('db', { to: 0 }), fired('new'))).error.code).toBe('CONFLICT');
  await node.pass(2 * MINUTE);
  expect(logged(node)).toEqual(['out onset', 'out onset', 'out resolution', 'out resolution']);
  expect(await node.live()).toEqual([]);
});

test('grouped alerts are an incident each, so that none closes with another', async () => {
  const pager = await startPager();
  const digest = rule('digest', { type: 'group', by: ['action.tenant'], wait: '1m' });
  const node = await startHearing({
    alerts: { providers: ['pager'] },
    documents: [pager.document, digest],
    environment: pager.environment,
  });
  await node.tell(fired('a'), fired('b'));
  await node.pass(MINUTE);
  await node.tell(fired('a', { to: 1 }), fired('b'));
  expect(pager.actions()).toEqual(['trigger', 'trigger', 'resolve']);
  await node.tell(fired('b', { to: 1 }));
  const keys = pager.events().map(({ dedup_key }) => dedup_key);
  expect([new Set(keys).size, keys.slice(2).sort()]).toEqual([2, keys.slice(0, 2).sort()]);
});

test('an escalation stops when Alertmanager resolves its alert, but not when an error goes quiet', async () => {
  const first = await startService(answering(503));
  const steps = [
    { name: 'first', provider: 'first', retryFor: '5m', next: 'manager' },
    { name: 'manager', provider: 'out' },
  ];
  const start = rule('escalate', { type: 'workflow', workflow: 'main' });
  const node = await startHearing({
    documents: [hook('first', first), workflow('main', steps), start],
  });
  await node.report(failure());
  for (const to of [undefined, 0]) await node.tell(fired('db', { to }));
  await node.pass(2 * MINUTE);
  expect(await node.notices(10 * MINUTE)).toMatchObject([
    { phase: 'onset', title: 'Payment failed' },
    { phase: 'resolution', title: 'Payment failed' },
  ]);
  const { items } = (await node.get('/v1/workflows')).body;
  expect(items.map(({ status }) => status).sort()).toEqual(['cancelled', 'completed']);
});

test('a mask for the provider that was named covers a rerouted resolution too', async () => {
  const mask = { check: { type: 'pii' }, when: 'action.provider == "out"', evaluationOrder: 1 };
  const away = rule('away', { type: 'reroute', provider: 'safe' }, { evaluationOrder: 2 });
  const node = await startHearing({
    documents: [provider('safe'), rule('mask', 'mask', mask), away],
  });
  for (const to of [undefined, 0]) await node.tell(fired('db', { to, owner: 'ana@example.com' }));
  expect(logged(node)).toEqual(['safe onset', 'safe resolution']);
  expect((await node.notices()).map(({ fields }) => fields.owner)).toEqual(['[EMAIL]', '[EMAIL]']);
});

test("a workflow's steps are resolved, but a call to an API is not, and it does not start again", async () => {
  const [pager, api] = [await startPager(), await startService()];
  const steps = [
    { name: 'note', provider: 'out' },
    { name: 'ticket', provider: 'api', payload: { open: true } },
    { name: 'page', provider: 'pager', payload: { summary: 'Look at this' } },
  ];
  const start = rule('escalate', { type: 'workflow', workflow: 'main' });
  const documents = [pager.document, hook('api', api), workflow('main', steps), start];
  const node = await startHearing({ documents, environment: pager.environment });
  for (const to of [undefined, 0]) await node.tell(fired('db', { to }));
  expect([logged(node), api.requests.length]).toEqual([['out onset', 'out resolution'], 1]);
  const [{ dedup_key }] = pager.events();
  expect(pager.events()).toMatchObject([
    { event_action: 'trigger' },
    { event_action: 'resolve', dedup_key },
  ]);

  await node.pass(61 * 24 * 60 * MINUTE);
  expect(await rowsOf(node, 'alert_audiences')).toEqual([]);
});

test("a group policy's message names each of its alerts, and each is resolved after it", async () => {
  const { smtp, mails } = await startSmtp();
  const mail = provider('mail', {
    type: 'email',
    from: 'a@example.com',
    to: ['b@example.com'],
    smtp,
  });
  const documents = [mail, rule('digest', { type: 'group', by: ['action.tenant'], wait: '10m' })];
  const node = await startHearing({ alerts: { providers: ['mail'] }, documents });
  for (const title of ['Alpha', 'Beta'])
    await node.report(failure({ title })).then(() => node.pass());
  await node.pass(2 * MINUTE);
  await node.pass(8 * MINUTE);
  expect(mails[0]).toMatchObject({
    subject: 'CRITICAL: Alpha',
    text: expect.stringContaining('Also: Beta'),
  });
  expect(
    mails
      .slice(1)
      .map(({ subject }) => subject)
      .sort(),
  ).toEqual(['RESOLVED: Alpha', 'RESOLVED: Beta']);
});

test('a dead-lettered onset is resolved only once it has been resent', async () => {
  const service = await startService(answering(400));
  const node = await startHearing({
    alerts: { providers: ['team'] },
    documents: [hook('team', service)],
  });
  for (const to of [undefined, 0]) await node.tell(fired('db', { to }));
  const [letter, ...others] = await node.deadLetters();
  expect([others, phasesAt(service)]).toEqual([[], ['onset']]);
  service.handle = answering(200);
  await node.post(`/v1/dead-letters/${letter.id}/retry`);
  await node.pass();
  expect(phasesAt(service)).toEqual(['onset', 'onset', 'resolution']);
});

test('a resolution waits for its own provider, while the next onset takes the fallback', async () => {
  const service = await startService();
  const circuitBreaker = { failures: 1, recovery: '10m', fallback: 'out' };
  const documents = [hook('team', service, { circuitBreaker })];
  const node = await startHearing({ alerts: { providers: ['team'] }, documents });
  await node.tell(fired('db', { from: -9 }));
  service.handle = answering(503);
  await node.tell(fired('db', { from: -9, to: -8 }));
  await node.tell(fired('db', { from: -7 }));
  await node.pass(MINUTE);
  await node.tell(fired('db', { from: -7, to: 0 }));
  await node.pass(MINUTE);
  expect(logged(node)).toEqual(['out onset', 'out resolution']);
  service.handle = answering(200);
  await node.pass(10 * MINUTE);
  expect(phasesAt(service)).toEqual(['onset', 'resolution', 'resolution']);
});

test('an episode with no record of who heard it is resolved through the policies', async () => {
  const cipher = new PayloadCipher({});
  const when = 'action.payload.alert.fields.?instance.orValue("") == "db"';
  const documents = [
    provider('team'),
    rule('away', { type: 'reroute', provider: 'team' }, { when }),
  ];
  const node = await startHearing({ cipher, documents });
  await node.tell(fired('db'));
  // What the first release stored: no labels, no start and no audience.
  const { db } = node.services.store;
  const { providers, firing, episode, ...live } = openAlert(
    cipher,
    (await rowsOf(node, 'alerts'))[0],
  );
  const latest = { ...episode.latest, fields: {} };
  await db
    .updateTable('alerts')
    .set({ content: sealAlert(cipher, { ...live, episode: { ...episode, latest } }) })
    .execute();
  await db.deleteFrom('alert_audiences').execute();
  await node.tell(fired('db', { to: 0 }));
  expect(logged(node)).toEqual(['team onset', 'team resolution']);
});
