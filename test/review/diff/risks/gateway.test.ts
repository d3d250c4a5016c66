import { expect, it } from 'vitest';
import { diffOf } from '../../../support/diff.ts';
import { APIS, gatewayPolicy, tokenCheck } from '../../../support/gateway-policies.ts';

const api = 'orders';
const project = (...policies) => [
  ...APIS,
  ...policies.map((one, at) => gatewayPolicy('abc'[at], one)),
];
const caching = (shared) => ({ action: { type: 'cache', ttl: '1m', shared } });
const guard = { slot: 's', when: 'request.method == "POST"' };
const lenient = { slot: 's', scope: { api }, action: 'warn' };

it.each([
  [['scope-narrowed'], [{ scope: { api } }], [{ scope: { api, plan: 'free' } }]],
  [[], [{ scope: { api, plan: 'free' } }], [{ scope: { api } }]],
  [['slot-displaces'], [guard], [guard, lenient]],
  [[], [guard, lenient], [guard, { ...lenient, message: 'Careful' }]],
  [['cache-shared'], [caching(false)], [caching(true)]],
  [
    ['bypass-added'],
    [{ ...guard, evaluationOrder: 200 }],
    [{ ...guard, evaluationOrder: 200 }, caching(false)],
  ],
  [['new-outbound-host'], [], [{ check: tokenCheck() }]],
  [['condition-changed'], [{ check: tokenCheck({ scopes: ['a'] }) }], [{ check: tokenCheck() }]],
  [
    ['condition-changed'],
    [{ check: tokenCheck({ requireTokenType: true }) }],
    [{ check: tokenCheck() }],
  ],
])('finds the risks %j (%#)', async (codes, before, after) => {
  const { changes } = await diffOf(project(...before), project(...after));
  expect(changes.flatMap(({ risks }) => risks.map(({ code }) => code))).toEqual(codes);
});
