import { expect, test } from 'vitest';
import { DurationHistogram } from '../../../src/runtime/metrics/duration-histogram.ts';
import { LabelCounter, MAX_LABEL_VALUES } from '../../../src/runtime/metrics/label-counter.ts';
import { databaseProxy, databaseUrlFor } from '../../support/databases.ts';
import { answering, hook, notification, startService } from '../../support/delivery.ts';
import { ADMIN_TOKEN } from '../../support/http.ts';
import { tableRows } from '../../support/markdown.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';
import { WITH_WEBHOOKS, webhook } from '../../support/webhooks.ts';

const check = (expression) => ({ type: 'expression', expression });
const POLICIES = [
  policy('costly', { check: check('cost > 1.0'), action: { type: 'block' } }),
  policy('rude', { appliesTo: ['moderate'] }),
  policy('trial', { check: check('cost == 0.5'), action: { type: 'block' }, mode: 'shadow' }),
  policy('draft', { when: 'cost == 0.0', check: check('metadata.absent == 1'), mode: 'shadow' }),
  policy('broken', {
    when: 'cost == 0.5',
    check: check('metadata.absent == 1'),
    action: { type: 'warn' },
    failureMode: 'fail_open',
  }),
];

async function busyServer(database = undefined) {
  const idle = webhook('idle', 'https://hooks.example.com', ['approval.expired']);
  const server = await startServer([...POLICIES, idle], { ...WITH_WEBHOOKS, database });
  for (const cost of [0, 0.5, 2]) await server.enforce({ cost, orgId: 'from-a-request' });
  const job = { id: 'j', type: 't', queue: 'mail', payload: '{}', run_at: 1, attempts: 0 };
  await server.services.store.db.insertInto('jobs').values(job).execute();
  return server;
}

const fetchMetrics = ({ url }, query = '', accept = '*/*') =>
  fetch(`${url}/metrics${query}`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}`, accept } });
const linesOf = async (server) => (await (await fetchMetrics(server)).text()).split('\n');

test('a scrape counts what was decided', async () => {
  const server = await busyServer();
  await server.post('/v1/moderations?wait=true', { content: 'text', policies: ['rude'] });
  const lines = await linesOf(server);
  expect(lines).toEqual(
    expect.arrayContaining([
      'bylaw_decisions_total{entry="enforce",decision="allow"} 2',
      'bylaw_decisions_total{entry="enforce",decision="warn"} 0',
      'bylaw_decisions_total{entry="enforce",decision="block"} 1',
      'bylaw_decisions_total{entry="moderate",decision="block"} 1',
      'bylaw_decisions_total{entry="gateway",decision="block"} 0',
      'bylaw_policy_violations_total{shadow="false",policy="rude"} 1',
      'bylaw_faults_total{shadow="false",failure_mode="fail_open"} 1',
      'bylaw_faults_total{shadow="false",failure_mode="fail_closed"} 0',
      'bylaw_policy_faults_total{shadow="false",policy="broken"} 1',
      'bylaw_policy_violations_total{shadow="false",policy="costly"} 1',
      'bylaw_policy_violations_total{shadow="true",policy="trial"} 1',
      '# TYPE bylaw_evaluation_duration_seconds histogram',
      'bylaw_evaluation_duration_seconds_bucket{entry="enforce",le="+Inf"} 3',
      'bylaw_jobs_due{queue="mail"} 1',
      'bylaw_database_up 1',
      'bylaw_http_requests_total{route="/v1/enforce",status="200"} 3',
      expect.stringMatching(/^bylaw_disk_free_bytes [1-9]/),
    ]),
  );
  expect(lines.join()).not.toContain('from-a-request');
});

test('JSON is given on request only', async () => {
  const server = await startServer(POLICIES);
  for (const [query, accept, type] of [
    ['', 'application/openmetrics-text;version=1.0.0,text/plain;q=0.5,*/*;q=0.1', 'text/plain'],
    ['', 'application/json;q=0.2, text/plain', 'text/plain'],
    ['', 'application/json, text/plain, */*', 'application/json'],
    ['?format=json', '*/*', 'application/json'],
    ['?format=prometheus', 'application/json', 'text/plain'],
  ]) {
    expect((await fetchMetrics(server, query, accept)).headers.get('content-type')).toContain(type);
  }
});

test('a failed poll shows, and leaves the time of the last good one', async () => {
  const server = await startServer(POLICIES);
  const lastGood = Date.parse((await server.status()).lastPollAt) / 1000;
  await server.swap([{ kind: 'Nonsense' }]);
  expect(await linesOf(server)).toEqual(
    expect.arrayContaining([
      'bylaw_sync_error 1',
      'bylaw_ready 1',
      `bylaw_sync_last_success_timestamp_seconds ${lastGood}`,
    ]),
  );
});

test('a scrape answers while the database is down or silent', async () => {
  const proxy = await databaseProxy(await databaseUrlFor('postgres'));
  const server = await startServer(POLICIES, { database: proxy.url });
  proxy.blackHole();
  expect(await linesOf(server)).toContain('bylaw_database_up 0');
  proxy.cut();
  expect((await server.enforce({ cost: 0 })).status).toBe(503);
  expect(await linesOf(server)).toContainEqual(
    expect.stringMatching(/^bylaw_audit_write_failures_total [1-9]/),
  );
  proxy.restore();
  await expect.poll(() => linesOf(server), { timeout: 10_000 }).toContain('bylaw_database_up 1');
});

test('the docs list what is served', async () => {
  const server = await busyServer(await databaseUrlFor('postgres'));
  const service = await startService((response, { text }) =>
    answering(JSON.parse(text).status)(response),
  );
  await server.swap([...POLICIES, hook('out', service)]);
  for (const status of [400, 503])
    await server.post('/v1/dispatch', notification({ payload: { status } }));
  const { metrics } = (await server.get('/metrics?format=json')).body;
  const labelsOf = (samples) => [...new Set(samples.flatMap(({ labels }) => Object.keys(labels)))];
  const served = metrics.map(({ name, samples }) => {
    // The labels of a series that nothing has touched yet cannot be seen.
    if (samples.length === 0) return [name, expect.any(Array)];
    const labels = labelsOf(samples).filter((label) => label !== 'le');
    return [name, labels.sort()];
  });
  const documented = tableRows('docs/monitor/metrics.md').map(([name, labels]) => [
    name,
    labels.split(', ').filter(Boolean).sort(),
  ]);
  expect(Object.fromEntries(documented)).toEqual(Object.fromEntries(served));
});

test('a label has a bounded number of values, and no count is lost', () => {
  const tally = new LabelCounter('policy');
  for (let n = 0; n < MAX_LABEL_VALUES + 50; n++) tally.add(`p${n}`);
  expect(tally.samples()).toHaveLength(MAX_LABEL_VALUES + 1);
  expect(tally.samples().at(-1)).toEqual({ labels: { policy: '(other)' }, value: 50 });
});

test('buckets are cumulative and include their bound', () => {
  const durations = new DurationHistogram([0.5, 1]);
  for (const ms of [500, 750, 4000]) durations.add(ms);
  expect(durations.samples().map(({ value }) => value)).toEqual([1, 2, 3, 5.25, 3]);
});
