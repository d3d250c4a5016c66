import { expect, test } from 'vitest';
import { renderDiffMarkdown } from '../../../src/review/diff/render-markdown.ts';
import { renderDiffText } from '../../../src/review/diff/render-text.ts';
import { apiVersion, orders, subscriptionTo } from '../../support/catalog.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { diffOf } from '../../support/diff.ts';
import { apiKey } from '../../support/keys.ts';
import { writeProject } from '../../support/project.ts';

const [EARLIER, PAST, FUTURE, LATER] = ['2001-01-01', '2002-01-01', '2998-01-01', '2999-01-01'];
const BACK = 'lifecycle-backwards';
const ORDER = { name: 'order', path: '/orders/:id' };
const plan = (fields) => ({ plans: [{ name: 'free', ...fields }] });

const project = (v1 = {}, subscriptions = [subscriptionTo('v1')]) => [
  apiKey('shop', undefined),
  orders(...(v1 ? [apiVersion('v1', v1)] : []), apiVersion('v2')),
  ...subscriptions,
];

async function codesOf(before, after) {
  const { changes } = await diffOf(before, after);
  return changes.flatMap(({ errors = [], risks }) => [...errors, ...risks].map(({ code }) => code));
}

test.each([
  [{}, { state: 'draft' }, [BACK]],
  [{ state: 'deprecated' }, {}, [BACK]],
  [{ state: 'retired' }, { state: 'deprecated' }, [BACK]],
  [{ retirementAt: PAST }, { retirementAt: FUTURE }, [BACK]],
  [{ retirementAt: PAST }, {}, [BACK]],
  [{ deprecatedAt: EARLIER }, { deprecatedAt: PAST }, [BACK]],
  [{}, { effectiveAt: FUTURE }, [BACK]],
  [{ retirementAt: FUTURE }, { retirementAt: LATER }, []],
  [{ effectiveAt: FUTURE }, { state: 'draft' }, []],
  [{ retirementAt: PAST }, { state: 'retired' }, []],
  [{ state: 'draft' }, {}, []],
  [{}, { state: 'deprecated' }, ['version-deprecated']],
  [{}, { deprecatedAt: FUTURE, retirementAt: LATER }, ['version-deprecated', 'version-retired']],
  [{ retirementAt: LATER }, { retirementAt: FUTURE }, ['version-retired']],
  [{}, { state: 'retired' }, ['version-retired']],
  [{}, { upstream: 'https://new.example.com' }, ['new-outbound-host', 'upstream-changed']],
  [{}, { upstream: 'https://orders-v2.example.com/old' }, ['upstream-changed']],
  [
    { upstream: 'https://example.com/a/' },
    { upstream: 'https://example.com/a' },
    ['upstream-changed'],
  ],
  [{ upstream: 'https://example.com/' }, { upstream: 'https://example.com' }, []],
  [{ headers: { 'X-Role': 'reader' } }, {}, ['upstream-headers-changed']],
  [
    { headers: { key: { secret: 'A' } } },
    { headers: { key: { secret: 'B' } } },
    ['upstream-headers-changed'],
  ],
  [{ headers: { 'X-Role': 'reader' } }, { headers: { 'x-role': 'reader' } }, []],
  [{ routes: [ORDER] }, { routes: [{ ...ORDER, method: 'GET' }] }, ['route-changed']],
  [{ routes: [ORDER] }, { routes: [ORDER, { name: 'new', path: '/orders/7' }] }, ['route-changed']],
  [{ routes: [ORDER] }, { routes: [ORDER, { name: 'new', path: '/orders' }] }, []],
  [plan({ rateLimit: { perSecond: 1 } }), {}, ['plan-loosened']],
  [{}, plan({ quota: { limit: 1, window: '1d' } }), []],
  [plan({ approvalRequired: true }), {}, ['plan-loosened', 'subscription-activated']],
  [{}, plan({ approvalRequired: true }), ['subscription-stopped']],
])('a version from %j to %j gives %j', async (before, after, codes) => {
  expect(await codesOf(project(before), project(after))).toEqual(codes);
});

test.each([
  [[subscriptionTo('v2', { name: 'shop-v1' })], ['version-changed-in-place']],
  [[subscriptionTo('v2')], ['subscription-stopped', 'subscription-added']],
  [[subscriptionTo('v1', { app: 'till' })], ['subscription-changed']],
  [[subscriptionTo('v1', { name: 'renamed' })], []],
])('subscriptions that become %j give %j', async (subscriptions, codes) => {
  expect(await codesOf(project(), project({}, subscriptions))).toEqual(codes);
});

const [SHOP, TILL] = ['https://shop.example.com', 'https://till.example.com'];

test.each([
  [undefined, { origins: [SHOP] }, true],
  [{ origins: [SHOP] }, { origins: [TILL, SHOP] }, true],
  [{ origins: [SHOP] }, { origins: [SHOP], credentials: true }, true],
  [{ origins: [SHOP] }, { origins: [SHOP], exposeHeaders: ['x-user'] }, true],
  [{ origins: ['*'] }, { origins: [SHOP] }, false],
  [{ origins: [SHOP, TILL], credentials: true }, { origins: [TILL] }, false],
])('cors from %j to %j is a risk: %s', async (before, after, isRisk) => {
  const [was, is] = [before, after].map((cors) => [{ ...orders(apiVersion('v1')), cors }]);
  expect(await codesOf(was, is)).toEqual(isRisk ? ['cors-widened'] : []);
});

test('names every consumer that is reached, and no other', async () => {
  const apps = ['a', 'b', 'c', 'd', 'e'];
  const others = apps.flatMap((app) => [
    apiKey(app, undefined),
    subscriptionTo(app === 'e' ? 'v2' : 'v1', { name: `${app}-orders`, app, key: app }),
  ]);
  const report = await diffOf(project({}, others), project({ retirementAt: FUTURE }, others));
  const text = renderDiffText(report);
  expect(text).toContain('! Api orders retires v1, which affects a, b, c and 1 more');
  expect(text).toContain('orders v1 is retired at 2998-01-01T00:00:00.000Z for d (d-orders)');
  expect(text).toContain('versions.v1.retirementAt: 2998');
  expect(text).not.toContain('e-orders');
  expect(renderDiffMarkdown(report)).toContain('for `d` (`d-orders`)');

  const [removal] = (await diffOf(project(), project(null, []))).changes;
  expect(removal.consumers).toEqual([
    { subscription: 'shop-v1', app: 'shop', version: 'v1', effect: 'removed', at: null },
  ]);
});

test('bylaw diff exits 1 on an error', async () => {
  const moved = project({}, [subscriptionTo('v2', { name: 'shop-v1' })]);
  const { status, stdout } = await bylawInProcess([
    'diff',
    writeProject(moved),
    '--base',
    writeProject(project()),
  ]);
  expect(status).toBe(1);
  expect(stdout).toContain('Errors\n  Subscription shop-v1 is locked to orders v1');
});

test.each([
  [plan({ quota: { limit: 5, window: 'month' } }), ['state-reset']],
  [plan(), []],
])('renaming a subscription is a risk if its plan counts: %j', async (v1, codes) => {
  const renamed = project(v1, [subscriptionTo('v1', { name: 'other' })]);
  expect(await codesOf(project(v1), renamed)).toEqual(codes);
});
