import { describe, expect, it } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { createEngine } from '../../../src/engine/engine.ts';
import { renderDiffText } from '../../../src/review/diff/render-text.ts';
import { replayableRequestOf } from '../../../src/review/replay/audit-records.ts';
import { DecisionComparer } from '../../../src/review/replay/comparison.ts';
import { RedactionChecker } from '../../../src/review/replay/redacted-request.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { diffOf } from '../../support/diff.ts';
import { APIS, gatewayCall, gatewayPolicy, tokenCheck } from '../../support/gateway-policies.ts';
import {
  exception,
  policyTest,
  snapshotOf,
  variable,
  writeProject,
} from '../../support/project.ts';

const api = 'orders';
const project = (...policies) => [
  ...APIS,
  ...policies.map((one, at) => gatewayPolicy('abc'[at], one)),
];
const caching = (shared) => ({ action: { type: 'cache', ttl: '1m', shared } });
const request = { consumer: { api }, path: '/orders' };

it('masks a cached answer for each consumer, and fails a test that expects otherwise', async () => {
  const mask = {
    scope: { api, plan: 'free' },
    phase: 'post',
    check: { type: 'pii' },
    action: 'mask',
  };
  const body = { card: '4111 1111 1111 1111' };
  const fill = { request: { ...request, consumer: { api, plan: 'gold' }, response: { body } } };
  const cases = [{ card: '[CREDIT_CARD]' }, body].map((wanted, at) => ({
    name: String(at),
    entry: 'gateway',
    steps: [
      { ...fill, expect: { outcome: 'continue', response: { body } } },
      { request, expect: { outcome: 'cached', response: { status: 200, body: wanted } } },
    ],
  }));
  const folder = writeProject([...project(caching(true), mask), policyTest('t', cases)]);
  const report = await runTests((await compileWithSources(folder)).project);
  expect(report.cases.map((one) => one.failure?.step)).toEqual([undefined, 2]);
});

it('replays a list of gateway requests', async () => {
  const answer = { scope: { api }, action: { type: 'respond', status: 503 } };
  const other = { ...request, consumer: { api: 'stock' } };
  const { impact } = await diffOf(project(), project(answer), [request, other]);
  expect(impact).toMatchObject({
    total: 2,
    changed: 1,
    flips: [{ from: 'allow', to: 'responded' }],
  });
});

describe('a request with no answer', () => {
  const post = { scope: { api }, phase: 'post' };
  const above = (value) => [
    ...project({ ...post, when: 'response.status > variables.top' }),
    variable('top', { value }),
  ];
  const refusing = { scope: { api } };

  it.each([
    ['a new post policy', project(), project(post), 1],
    ['a removed error policy', project({ ...post, phase: 'error' }), project(), 1],
    ['a variable that a post policy reads', above(500), above(100), 1],
    [
      'an exception on a post policy',
      project(post),
      [...project(post), exception('e', ['a'], 'true')],
      1,
    ],
    ['an unchanged post policy', project(post), project(post, { scope: { api: 'stock' } }), 0],
    ['a post policy of another API', project(), project({ ...post, scope: { api: 'stock' } }), 0],
    [
      'a post policy of another route',
      project(),
      project({ ...post, scope: { api, route: 'refund' } }),
      0,
    ],
    ['a post policy behind a block', project(refusing), project(refusing, post), 0],
  ])('with %s', async (_, before, after, unreplayable) => {
    const { impact } = await diffOf(before, after, [request]);
    expect(impact).toMatchObject({ total: 1, changed: 0, unreplayable });
  });

  it('is never said to be unchanged, and the report says why', async () => {
    const text = renderDiffText(await diffOf(project(), project(post), [request]));
    expect(text).not.toContain('alters no decision');
    expect(text).toContain(
      "1 request could not be replayed: a post or error policy changed, and the upstream's answer was not recorded",
    );
    const { impact } = await diffOf(project(), project(post), [{ ...request, response: {} }]);
    expect(impact).toMatchObject({ changed: 1, unreplayable: 0 });
  });
});

describe('a record', () => {
  const blocked = { from: 'allow', to: 'block', causes: new Set(['a']) };

  it.each([
    [{ scope: { api, route: 'refund' } }, blocked],
    [{ when: '"cookie" in request.headers' }, blocked],
    [{ phase: 'post', when: 'response.status == 201' }, blocked],
    [{ scope: { api: 'stock' }, check: { type: 'pii' } }, undefined],
    [{ when: 'has(request.body.amount)' }, 'redacted'],
    [{ check: tokenCheck() }, 'redacted'],
    [{ phase: 'post', check: { type: 'pii' } }, 'redacted'],
  ])('is replayed against %j if it holds what that reads', async (added, expected) => {
    const [base, head] = [await snapshotOf(project()), await snapshotOf(project(added))];
    const headers = { cookie: 'a=b', authorization: 'Bearer a' };
    const call = gatewayCall({ method: 'POST', path: '/orders/1/refund', headers });
    const exchange = (await createEngine(base)).gateway(call);
    exchange.pre();
    exchange.post({ status: 201, headers: {} });
    const payload = JSON.parse(JSON.stringify(exchange.record()));
    const judge = new RedactionChecker(head.content.policies);
    const replayed = replayableRequestOf({ action: 'decision.gateway', payload }, judge);
    const comparison = await DecisionComparer.create(base, head);
    expect(replayed === 'redacted' ? replayed : await comparison.compare(replayed)).toEqual(
      expected,
    );
  });
});
