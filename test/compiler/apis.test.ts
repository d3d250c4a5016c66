import { expect, test } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { apiVersion, orders, subscriptionTo } from '../support/catalog.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { apiKey } from '../support/keys.ts';
import { settings, snapshotOf, writeProject } from '../support/project.ts';

const shop = apiKey('shop', undefined);
const lint = async (...documents) => (await compileProject(writeProject(documents))).diagnostics;
const routes = (...paths) => ({ routes: paths.map((path, at) => ({ name: `r${at}`, path })) });

test('fills in defaults, and orders versions by their numbers', async () => {
  const plans = [{ name: 'free', rateLimit: { perSecond: 5 }, quota: { limit: 9, window: '1d' } }];
  const fields = {
    plans,
    upstream: 'HTTPS://Orders.example.com:443/a/',
    retirementAt: '2031-01-01',
  };
  const { content } = await snapshotOf([orders(apiVersion('v10'), apiVersion('v2', fields))]);
  expect(content.apis[0].versions).toMatchObject([
    {
      version: 'v2',
      upstream: 'https://orders.example.com/a',
      retirementAt: '2031-01-01T00:00:00.000Z',
      plans: [{ rateLimit: { burst: 5 }, quota: { unit: 'requests' }, approvalRequired: false }],
    },
    { version: 'v10' },
  ]);
});

test.each([
  [{ upstream: 'orders.example.com' }, 'not an http or https URL'],
  [{ upstream: 'ftp://orders.example.com' }, 'not an http or https URL'],
  [{ upstream: 'https://orders.example.com:99999' }, 'not an http or https URL'],
  [{ upstream: 'https://me:word@orders.example.com' }, 'holds credentials'],
  [{ upstream: 'https://orders.example.com/?' }, 'query'],
  [{ effectiveAt: '2030-02-30' }, 'effectiveAt cannot be'],
  [{ deprecatedAt: '2031-01-01', retirementAt: '2030-01-01' }, 'before deprecatedAt'],
  [{ effectiveAt: '2031-01-01', retirementAt: '2030-01-01' }, 'before effectiveAt'],
  [{ plans: [{ name: 'free' }, { name: 'free' }] }, 'already a plan'],
  [{ plans: [{ name: 'free', quota: { limit: 1, window: '0s' } }] }, 'window cannot be'],
  [{ routes: ['/a', '/b'].map((path) => ({ name: 'a', path })) }, 'already a route'],
  [{ routes: [{ name: 'a', method: 'HEAD', path: '/a' }] }, 'HEAD'],
  [routes('/orders/:id', '/Orders/:key/'), 'same requests as the route "r0"'],
  ...['a', '/a?b', '/a/{id}', '/a//b', '/*/b', '/a*', '/a/:id.json', '/a/..', '/a;b', '/a%2fb'].map(
    (path) => [routes(path), 'a path cannot be'],
  ),
])('a version with %j is an error', async (fields, message) => {
  expect(await lint(orders(apiVersion('v1', fields)), shop, subscriptionTo('v1'))).toMatchObject([
    { severity: 'error', message: expect.stringContaining(message) },
  ]);
});

test('a version that is given twice is an error at the second', async () => {
  const found = await lint(orders(apiVersion('v1'), apiVersion('v1')));
  expect(found).toMatchObject([{ code: 'duplicate-name', line: 10 }]);
});

test.each([
  [{ key: 'shops' }, 'unknown-key', 'did you mean "shop"?'],
  [{ api: 'order' }, 'unknown-api', 'did you mean "orders"?'],
  [{ version: 'v3' }, 'unknown-version', 'its versions are v1'],
  [{ plan: 'gold' }, 'unknown-plan', 'its plans are free'],
  [{ app: 'till' }, 'duplicate-subscription', 'told apart'],
])('a second subscription with %j is %s', async (fields, code, help) => {
  const second = subscriptionTo('v1', { name: 'second', ...fields });
  const first = subscriptionTo('v1', 'plan' in fields ? { key: 'other' } : {});
  expect(
    await lint(orders(apiVersion('v1')), shop, apiKey('other', []), first, second),
  ).toMatchObject([{ code, help: expect.stringContaining(help) }]);
});

test.each([
  { url: 'git@github.com:acme/policies.git' },
  { url: 'javascript:alert(1)' },
  { url: 'https://token@github.com/acme/policies' },
  { branch: 'my branch' },
  { folder: '../policies' },
])('a repository with %j is an error', async (fields) => {
  const repository = { url: 'https://github.com/acme/policies', ...fields };
  expect(await lint(settings({ repository }))).toMatchObject([{ code: 'invalid-value' }]);
});

const withCors = (cors) => ({ ...orders(apiVersion('v1')), cors });
const withHeaders = (headers) => orders(apiVersion('v1', { headers }));

test.each([
  [withCors({ origins: ['*'], credentials: true }), "visitor's cookies"],
  ...['null', 'shop.example.com', 'https://*.example.com', 'https://example.com/shop'].map(
    (origin) => [withCors({ origins: [origin] }), 'is not an origin'],
  ),
  [withHeaders({ Authorization: 'Bearer in-the-clear' }), 'must name a secret'],
  [withHeaders({ 'X-Bylaw-App': 'other' }), 'cannot be named'],
  [withHeaders({ 'X-A': '1', 'x-a': '2' }), 'twice'],
])('refuses cors or headers that are not safe (%#)', async (api, message) => {
  const diagnostics = await lint(api);
  expect(diagnostics).toMatchObject([{ message: expect.stringContaining(message) }]);
  expect(JSON.stringify(diagnostics)).not.toContain('in-the-clear');
});

test('cors, headers and requireTokenType need format 4, but not their defaults', async () => {
  const oauth = (fields) => gatewayPolicy('oauth', { check: tokenCheck(fields) });
  const cors = withCors({ origins: ['HTTPS://Shop.example.com:443/'] });
  expect((await snapshotOf([cors])).content.apis[0].cors).toEqual({
    origins: ['https://shop.example.com'],
  });
  for (const one of [cors, withHeaders({ a: 'b' }), oauth({ requireTokenType: true })]) {
    expect((await snapshotOf([one])).content.format).toBe(4);
  }
  const written = await snapshotOf([withHeaders({}), oauth({ requireTokenType: false })]);
  expect(written.id).toBe((await snapshotOf([orders(apiVersion('v1')), oauth({})])).id);
});
