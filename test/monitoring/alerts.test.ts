import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { skipsWithout } from '../support/programs.ts';
import { writeFiles } from '../support/project.ts';

const on = (instance, name, labels = '') => `${name}{job="bylaw",instance="${instance}",${labels}}`;

const running = (instance, sequence, snapshot, channel = 'production') => ({
  [on(instance, 'bylaw_snapshot_sequence')]: `${sequence}x30`,
  [on(instance, 'bylaw_snapshot_info', `snapshot="${snapshot}",channel="${channel}"`)]: '1x30',
});

const delays = (instance, upToQuarter) => ({
  [on(instance, 'bylaw_event_loop_delay_seconds_bucket', 'le="0.25"')]: `0+${upToQuarter}x30`,
  [on(instance, 'bylaw_event_loop_delay_seconds_bucket', 'le="1"')]: '0+600x30',
  [on(instance, 'bylaw_event_loop_delay_seconds_bucket', 'le="+Inf"')]: '0+600x30',
});

const answers = (instance, route, failures) => ({
  [on(instance, 'bylaw_http_requests_total', 'route="/v1/enforce",status="200"')]: '0+100x30',
  [on(instance, 'bylaw_http_requests_total', `route="${route}",status="503"`)]: `0+${failures}x30`,
});

const ofNodes = (name, values, labels = '') =>
  Object.fromEntries(values.map((one, at) => [on('abc'[at], name, labels), one]));

/** An alert; series with a value for each minute; and at some minutes, who it fires for, if anyone. */
const CASES = [
  [
    'BylawNodeDown',
    // b is no node: it has never reported bylaw_ready.
    { ...ofNodes('up', ['1x5 0x180 1x10', '0x195']), ...ofNodes('bylaw_ready', ['1x5 stale']) },
    { 5: undefined, 10: 'a', 180: 'a', 195: undefined },
  ],
  [
    'BylawNodesDisagree',
    { ...running('a', 7, 'x'), ...running('b', 7, 'canary'), ...running('c', 2, 'y', 'staging') },
    { 30: undefined },
  ],
  [
    'BylawNodesDisagree',
    { ...running('a', 7, 'x'), ...running('b', 6, 'y') },
    { 5: undefined, 30: 'production' },
  ],
  [
    'BylawSheddingLoad',
    ofNodes('bylaw_requests_shed_total', ['0+5x30', '0x15 900x15'], 'reason="busy"'),
    { 18: 'a', 30: 'a' },
  ],
  [
    'BylawServerErrors',
    {
      ...answers('a', '/v1/enforce', 9),
      ...answers('b', '/v1/enforce', 2),
      ...answers('c', '/readyz', 9),
    },
    { 30: 'a' },
  ],
  [
    'BylawMemoryBudgetNearlyUsed',
    {
      ...ofNodes('bylaw_in_flight_bytes', ['60x30', '20x30']),
      ...ofNodes('bylaw_in_flight_budget_bytes', ['100x30', '100x30']),
    },
    { 30: 'a' },
  ],
  ['BylawEventLoopBehind', { ...delays('a', 550), ...delays('b', 599) }, { 30: 'a' }],
  [
    'BylawPoolExhausted',
    ofNodes('bylaw_pool_wait_seconds_total', ['0+90x30', '0+5x30']),
    { 30: 'a' },
  ],
  ['BylawPoolExhausted', ofNodes('bylaw_pool_timeouts_total', ['0+1x30', '3x30']), { 30: 'a' }],
  ...['50x30', '390-1x30'].map((free) => [
    'BylawDiskFilling',
    {
      ...ofNodes('bylaw_disk_free_bytes', [free, '300x30']),
      ...ofNodes('bylaw_disk_size_bytes', ['1000x30', '1000x30']),
    },
    { 30: 'a' },
  ]),
];

function ruleTest([alert, series, firing]) {
  const label = alert === 'BylawNodesDisagree' ? 'channel' : 'instance';
  return {
    interval: '1m',
    input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
    promql_expr_test: Object.entries(firing).map(([minute, who]) => ({
      expr: `count by (${label}) (ALERTS{alertname="${alert}",alertstate="firing"})`,
      eval_time: `${minute}m`,
      exp_samples: who ? [{ labels: `{${label}="${who}"}`, value: 1 }] : [],
    })),
  };
}

test.skipIf(skipsWithout('promtool'))('the alerts fire when they should, and only then', () => {
  const suite = { rule_files: [resolve('monitoring/alerts.yaml')], tests: CASES.map(ruleTest) };
  const file = join(writeFiles({ 'tests.yaml': JSON.stringify(suite) }), 'tests.yaml');
  const { status, stdout, stderr, error } = spawnSync('promtool', ['test', 'rules', file]);
  expect(status, `${error ?? ''}${stdout}${stderr}`).toBe(0);
});
