import { afterAll, expect, test } from 'vitest';
import { browserTest, launch } from '../support/browser.ts';
import { sharedGateway } from '../support/gateway.ts';
import { gatewayPolicy } from '../support/gateway-policies.ts';
import { keyOf } from '../support/keys.ts';
import { sendJson, serveOnLoopback } from '../support/loopback.ts';

// As under --dev, whose other routes answer no foreign page.
const gatewayWith = sharedGateway({ access: { kind: 'local' } });

let launching: ReturnType<typeof launch> | undefined;
let opening: ReturnType<Awaited<ReturnType<typeof launch>>['newPage']> | undefined;
afterAll(async () => (await launching)?.close());

const startSite = () => serveOnLoopback((_, response) => response.end('<title>site</title>'));

/** Opens a page of `site`, and gives a `fetch` that runs in it. A call that it may not read is `refused`. */
async function visit(site, { url }) {
  launching ??= launch();
  opening ??= (await launching).newPage();
  const page = await opening;
  await page.goto(site);
  return (path, { key = keyOf('shop'), ...init } = {}) =>
    page.evaluate(
      ([address, options]) =>
        fetch(address, options).then(
          async (answer) => ({
            status: answer.status,
            headers: Object.fromEntries(answer.headers),
            text: await answer.text(),
          }),
          () => 'refused',
        ),
      [`${url}/gateway/orders${path}`, { ...init, headers: { 'x-api-key': key } }],
    );
}

browserTest("only a listed page can call, and it can read the gateway's own errors", async () => {
  const [shop, till, other] = [await startSite(), await startSite(), await startSite()];
  const { node, upstream } = await gatewayWith({
    api: { cors: { origins: [shop, `${till}/`], exposeHeaders: ['X-Total'] } },
    plan: { quota: { limit: 4, window: '1d' } },
    policies: [gatewayPolicy('cache', { action: { type: 'cache', ttl: '1m', shared: true } })],
    handle: (response) =>
      sendJson(response, {}, 200, {
        'access-control-allow-origin': shop,
        'x-total': 7,
        'x-inner': 1,
      }),
  });
  expect(await (await visit(other, node))('/a', { method: 'DELETE' })).toBe('refused');
  expect(upstream.requests).toEqual([]);
  let call = await visit(shop, node);
  const { status, headers } = await call('/a');
  expect([status, headers['x-total'], headers['x-inner']]).toEqual([200, '7', undefined]);
  expect((await call('/b', { method: 'DELETE' })).status).toBe(200);
  expect(await call('/c', { credentials: 'include' })).toBe('refused');
  call = await visit(till, node);
  expect([(await call('/a')).status, (await call('/a')).status]).toEqual([200, 200]);
  expect(upstream.requests.map(({ method }) => method)).toEqual(['GET', 'DELETE', 'GET']);
  expect(await call('/a', { key: 'wrong' })).toMatchObject({
    status: 401,
    headers: { 'www-authenticate': 'ApiKey' },
  });
  expect(await call('/a')).toMatchObject({
    status: 429,
    headers: { 'retry-after': expect.any(String) },
  });
});

browserTest(
  "an upstream's cookie survives a redirect, and keeps the reach that it was given",
  async () => {
    const site = await startSite();
    const cookies = ['all=1; Path=/; Domain=orders.internal', 'cart=2; Path=/base/cart'];
    const { node } = await gatewayWith({
      api: { cors: { origins: [site], credentials: true } },
      handle: (response, { url, headers }) =>
        url === '/base/login'
          ? sendJson(response, {}, 303, {
              'set-cookie': cookies,
              location: '/gateway/orders/base/cart',
            })
          : response.end(headers.cookie),
    });
    const call = await visit(site, node);
    expect((await call('/login', { method: 'POST', credentials: 'include' })).text).toBe(
      'cart=2; all=1',
    );
    expect((await call('/a', { credentials: 'include' })).text).toBe('all=1');
    expect(await (await opening).context().cookies(`${node.url}/gateway/stock/cart`)).toMatchObject(
      [{ name: 'all' }],
    );
  },
);

test('every answer varies by origin, and an upstream cannot allow more', async () => {
  const site = 'https://shop.example.com';
  const handle = (response) =>
    sendJson(response, {}, 200, { 'access-control-allow-origin': '*', vary: 'Accept' });
  const corsOf = ({ status, headers }) => [
    status,
    headers['access-control-allow-origin'],
    headers.vary,
  ];
  const preflight = {
    key: null,
    method: 'OPTIONS',
    headers: { origin: site, 'access-control-request-method': 'PUT' },
  };
  const vary = 'Accept, Origin, X-Api-Key, X-Api-Version';
  const listed = await gatewayWith({ api: { cors: { origins: [site] } }, handle });
  for (const headers of [{}, { origin: 'null' }, { origin: `${site}.example.net` }]) {
    expect(corsOf(await listed.send('/a', { headers }))).toEqual([200, undefined, vary]);
  }
  expect(corsOf(await listed.send('/a', { key: null }))).toEqual([401, undefined, 'Origin']);
  const open = await gatewayWith({ api: { cors: { origins: ['*'] } } });
  expect(corsOf(await open.send('/a', preflight))).toEqual([
    204,
    '*',
    expect.stringContaining('Origin'),
  ]);
  expect(corsOf(await (await gatewayWith()).send('/a', preflight))).toEqual([
    401,
    undefined,
    undefined,
  ]);
});
