import { expect } from 'vitest';
import { apiVersion, orders, subscriptionTo } from './catalog.ts';
import { bylawInProcess } from './cli-in-process.ts';
import { gatewayPolicy } from './gateway-policies.ts';
import { apiKey } from './keys.ts';
import { chain, moderating, onWord } from './moderation.ts';
import {
  exception,
  policy,
  requestSchema,
  settings,
  variable,
  writeFiles,
  writeProject,
} from './project.ts';

/** Past 2^53: as a double it would be its neighbour. */
export const LARGE_ID = '9007199254740993';

export const AWKWARD = ' no: "a" #b\n---\n- <b>{{x}}</b> \'\\ \u202e\u0085\u2028\u0000 😀 ';

/** Something for each kind of request to run into. No request reaches the upstream. */
export const EVERY_KIND = [
  settings({ audit: { storePayload: true, redact: { fields: ['password'] } } }),
  { apiVersion: 'bylaw/v1', kind: 'Provider', name: 'journal', type: 'log' },
  orders(
    apiVersion('v1', { headers: { 'x-upstream': 'for the upstream' } }),
    apiVersion('v2', { state: 'draft' }),
  ),
  subscriptionTo('v1'),
  apiKey('shop', ['client']),
  apiKey('stranger', ['client']),
  apiKey('watcher', ['auditor']),
  variable('frozen', { value: ['mallory', 'trudy'], description: 'Agents that are on hold' }),
  variable('is_frozen', { expression: 'agentId in variables.frozen' }),
  requestSchema('refund', { tool: 'refund' }, { amount: { type: 'number' } }),
  policy('frozen-agents', { when: 'variables.is_frozen' }),
  policy('that-order', { when: `has(tool.args.id) && int(tool.args.id) == ${LARGE_ID}` }),
  exception('trial', ['frozen-agents'], 'agentId == "trudy"', { reason: '<b>On trial</b>' }),
  exception('lapsed', ['that-order'], 'agentId == "old"', { expiresAt: '2020-01-01' }),
  policy('that-payload', {
    appliesTo: ['dispatch'],
    when: `has(action.payload.id) && int(action.payload.id) == ${LARGE_ID}`,
  }),
  gatewayPolicy('no-deletes', { when: 'request.method == "DELETE"', message: 'Orders stay' }),
  gatewayPolicy('that-body', {
    when: `request.method == "PUT" && int(request.body.id) == ${LARGE_ID}`,
  }),
  gatewayPolicy('one-call', { check: { type: 'rate_limit', limit: 1, window: '1h' } }),
  moderating('hide', { check: { type: 'pii' }, action: 'mask' }),
  onWord('spam'),
  onWord('unsure', { action: 'require_approval', reviewMode: 'human' }),
  chain('comments', ['hide', 'spam', 'unsure'], { when: true }),
];

/** Runs `bylaw test` on the documents and the pasted files. Gives how many cases passed. */
export async function runPasted(yamls, documents = EVERY_KIND) {
  const files = Object.fromEntries(yamls.map((yaml, at) => [`policies/case-${at}.yaml`, yaml]));
  const folder = writeFiles(files, writeProject(documents));
  const { stdout, stderr } = await bylawInProcess(['test', folder, '--format', 'json']);
  expect(stdout, stderr).not.toBe('');
  const { passed, cases } = JSON.parse(stdout);
  expect(cases.filter((one) => !one.passed)).toEqual([]);
  return passed;
}
