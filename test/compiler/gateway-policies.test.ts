import { expect, it } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { APIS, gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { writeProject } from '../support/project.ts';

const api = 'orders';
const GET = 'request.method == "GET"';
const setting = (headers) => ({ action: { type: 'modify', set: { headers } } });
const CACHE = { action: { type: 'cache', ttl: '1m' } };

async function diagnosticsOf(policies) {
  const documents = policies.map((fields, at) => gatewayPolicy('abc'[at], fields));
  return (await compileProject(writeProject([...APIS, ...documents]))).diagnostics;
}

it.each([
  ['there is no response in the pre phase', { when: 'response.status == 200' }],
  [
    'there is no error in the post phase',
    { phase: 'post', when: { field: 'error.code', eq: 'a' } },
  ],
  ['a header named "X-Tier"', { when: 'request.headers[?"X-Tier"].orValue("") == "free"' }],
  ['a header named "ETag"', { phase: 'post', when: '"ETag" in response.headers' }],
  [
    'a header named "x-api-key"',
    { check: { type: 'rate_limit', limit: 1, window: '1s', key: 'request.headers["x-api-key"]' } },
  ],
  ['unknown field "paht"', { when: 'request.paht == "/"' }],
  ['the project has no api named "order"', { scope: { api: 'order' } }],
  ['orders has no plan named "silver"', { scope: { api, plan: 'silver' } }],
  ['orders v1 has no route named "only-v2"', { scope: { api, version: 'v1', route: 'only-v2' } }],
  ['only the gateway has a scope', { appliesTo: ['enforce'], scope: { api } }],
  ['require_approval action: a proxied request cannot wait', { action: 'require_approval' }],
  ['cannot use the cache action', { appliesTo: ['enforce'], ...CACHE }],
  ['does not work in the post phase', { phase: 'post', check: tokenCheck() }],
  ['only for requests with a bad token', { check: tokenCheck(), action: 'allow' }],
  ['has a line break', setting({ a: 'b\r\nc: d' })],
  ["Content-Length is the gateway's", setting({ 'Content-Length': '1' })],
  ['has no body', { action: { type: 'respond', status: 204, body: 'a' } }],
  ['cannot be masked', { action: 'mask', check: { type: 'pii', fields: ['request.path'] } }],
  [
    'the same scope (api=orders)',
    { slot: 's', scope: { api }, when: GET },
    { slot: 's', scope: { api } },
  ],
  ['is not for all of the scope global', { scope: { api }, when: GET }, { prerequisites: ['a'] }],
  [
    'can be replaced by "b"',
    { slot: 's', when: GET },
    { slot: 's', scope: { api }, when: GET },
    { prerequisites: ['a'] },
  ],
  ['skips the security policy "b"', CACHE, { scope: { api }, check: tokenCheck() }],
  ['"b" can never run', { scope: { api } }, { scope: { api, plan: 'gold' }, when: GET }],
  ['same conditions and action', { scope: { api }, when: GET }, { scope: { api }, when: GET }],
])('says: %s', async (message, ...policies) => {
  const messages = (await diagnosticsOf(policies)).map((one) => one.message);
  expect(messages).toEqual([expect.stringContaining(message)]);
});

it.each([
  ['twins in two scopes', { scope: { api } }, { scope: { api: 'stock' } }],
  ['a wall that a slot opens', { slot: 's' }, { slot: 's', scope: { api }, when: GET }],
  ['a slot in two plans', ...['free', 'gold'].map((plan) => ({ slot: 's', scope: { api, plan } }))],
  [
    'a cache of another API',
    { ...CACHE, scope: { api: 'stock' } },
    { scope: { api }, check: tokenCheck() },
  ],
])('accepts %s', async (_, ...policies) => {
  expect(await diagnosticsOf(policies)).toEqual([]);
});

it('refuses a client secret in the clear, and does not repeat it', async () => {
  const diagnostics = await diagnosticsOf([{ check: tokenCheck({ clientSecret: 'hunter2' }) }]);
  expect(diagnostics.map((one) => one.code)).toEqual(['plain-secret']);
  expect(JSON.stringify(diagnostics)).not.toContain('hunter2');
});
