import { expect, test } from 'vitest';
import { lintProject } from '../../src/compiler/compile-project.ts';
import { AnswerCache } from '../../src/engine/gateway/answer-cache.ts';
import { dryRunExchange } from '../../src/engine/offline/gateway.ts';
import { apiVersion, orders } from '../support/catalog.ts';
import { engineOf } from '../support/engine.ts';
import { gatewayPolicy } from '../support/gateway-policies.ts';
import { writeProject } from '../support/project.ts';

const API = orders(
  apiVersion('v1', { headers: { authorization: { secret: 'KEY' }, 'x-tier': 'gold' } }),
);
const request = (fields) => ({ consumer: { api: 'orders' }, path: '/a', ...fields });
const mask = { check: { type: 'pii' }, action: 'mask' };
const injection = { check: { type: 'injection' } };

test.each([
  [false, mask],
  [true, { ...mask, check: { type: 'pii', patterns: ['ID-\\d+'] } }],
  [true, injection],
  [true, { when: 'response.body == "a"', action: 'warn', failureMode: 'fail_open' }],
  [false, { ...injection, when: 'response.headers["content-type"] == "application/json"' }],
  [false, { when: 'response.status == 500' }],
])(
  'lint and a policy test agree on whether a stream is a fault (%s) for %j',
  async (faults, fields) => {
    const documents = [
      API,
      gatewayPolicy('p', { phase: 'post', failureMode: 'fail_closed', ...fields }),
    ];
    const { diagnostics } = await lintProject(writeProject(documents));
    expect(diagnostics.map(({ code }) => code)).toEqual(faults ? ['cannot-judge-stream'] : []);
    const response = { headers: { 'content-type': 'text/event-stream' }, body: 'data: a\n\n' };
    const result = await dryRunExchange(await engineOf(documents), request({ response }), {});
    expect(result.faults).toHaveLength(faults ? 1 : 0);
  },
);

test("a policy test has the cache's rules, and a version's headers without their secrets", async () => {
  const engine = await engineOf([
    API,
    gatewayPolicy('cache', { action: { type: 'cache', ttl: '1m' } }),
  ]);
  const options = { cache: new AnswerCache(), timeMs: 0 };
  const run = (fields) => dryRunExchange(engine, request({ response: {}, ...fields }), options);
  const steps = [
    { response: { headers: { expires: '0' } } },
    {},
    {},
    { headers: { 'cache-control': 'no-cache' } },
    { method: 'PUT' },
    {},
  ];
  const hits = [];
  for (const step of steps) hits.push((await run(step)).outcome === 'cached');
  expect(hits).toEqual([false, false, true, false, false, false]);
  const { forwarded } = await run({ headers: { 'x-tier': 'mine' }, path: '/b' });
  expect(forwarded.headers).toEqual({ authorization: '[SECRET]', 'x-tier': 'gold' });
});
