import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { proxyFetch, proxyFor, readProxy } from '../../src/base/proxy.ts';
import { startLoopback } from '../support/loopback.ts';
import { behindProxy, startProxy } from '../support/proxy.ts';

const PROXY = 'http://proxy.test:3128';
const BOTH = { HTTPS_PROXY: PROXY, HTTP_PROXY: PROXY };

test.each([
  ['https://a.test', { HTTPS_PROXY: PROXY }, 'HTTPS_PROXY'],
  ['https://a.test', { HTTPS_PROXY: PROXY, https_proxy: PROXY }, 'https_proxy'],
  ['https://a.test', { HTTPS_PROXY: PROXY, https_proxy: ' ' }, 'HTTPS_PROXY'],
  ['https://a.test', { HTTP_PROXY: PROXY }, undefined],
  ['http://a.test', { HTTPS_PROXY: PROXY }, undefined],
  ['http://a.test', { http_proxy: PROXY }, 'http_proxy'],
  ['https://a.test', { ...BOTH, no_proxy: 'a.test', NO_PROXY: 'b.test' }, undefined],
  ['https://localhost', BOTH, undefined],
  ['http://app.localhost:3000', BOTH, undefined],
  ['http://127.1.2.3', BOTH, undefined],
  ['http://[::1]:8080', BOTH, undefined],
  ['http://[::ffff:127.0.0.1]', BOTH, undefined],
  ['https://127.0.0.1', { HTTPS_PROXY: 'socks5://unused.test' }, undefined],
])('%s with %j uses %s', (url, env, variable) => {
  expect(proxyFor(new URL(url), env)?.variable).toBe(variable);
});

test.each([
  ['*', 'a.test', undefined],
  ['b.test, *', '10.0.0.1', undefined],
  ['corp.test', 'corp.test', 'notcorp.test'],
  ['corp.test', 'a.b.corp.test.', 'corp.test.other.test'],
  ['.corp.test', 'corp.test', 'test'],
  ['*.CORP.test.', 'a.corp.test', 'acorp.test'],
  ['corp.test:443', 'corp.test', 'corp.test:8443'],
  ['https://corp.test:8443/', 'corp.test:8443', 'corp.test'],
  ['"a.test; <local>\n b.test",,', 'b.test', 'c.test'],
  ['10.0.0.1', '10.0.0.1', '110.0.0.1'],
  ['10.0.0.1:8443', '10.0.0.1:8443', '10.0.0.1'],
  ['10.0.0.0/8', '10.200.0.1', '11.0.0.1'],
  ['192.168.*', '192.168.3.4', '192.16.8.1'],
  ['10.*.*.*', '10.1.2.3', '10.a.test'],
  ['fd00::/8', '[fd12::1]', '[fe80::1]'],
  ['fd00:0::1', '[fd00::1]', '[fd00::2]'],
  ['[fd00::1]:8443', '[fd00::1]:8443', '[fd00::1]'],
  ['10.0.0.0/33, ., 0.1', undefined, '10.0.0.1'],
])('NO_PROXY=%j covers %s and not %s', (NO_PROXY, covered, other) => {
  const route = (host) => proxyFor(new URL(`https://${host}`), { ...BOTH, NO_PROXY });
  if (covered) expect(route(covered)).toBeUndefined();
  if (other) expect(route(other)).toBeDefined();
});

test.each([
  ['proxy.test:3128', undefined],
  [' HTTP://proxy.test:3128/\n', undefined],
  ['ana:p%40ss@proxy.test:3128', 'ana:p@ss'],
  ['http://CORP%5Cana:100%@proxy.test:3128', 'CORP\\ana:100%'],
  ['http://ana:p@ss@proxy.test:3128', 'ana:p@ss'],
  ['http://token@proxy.test:3128', 'token:'],
])('reads %j', (HTTPS_PROXY, login) => {
  const { url, authorization } = readProxy('https:', { HTTPS_PROXY });
  expect([url.href, authorization]).toEqual([`${PROXY}/`, login && `Basic ${btoa(login)}`]);
});

test.each([
  'socks5://ana:hunter2@proxy.test',
  'http://ana:hunter2@proxy.test:port',
  'http://hunter2:12/34@proxy.test',
  'http://ana:hunter2#1@proxy.test',
  'http://proxy.test/hunter2.pac',
  'hunter2 proxy',
])('names the variable that holds %j, and not its value', async (https_proxy) => {
  const error = await proxyFetch({ https_proxy })('https://a.test').catch((thrown) => thrown);
  expect(error.message).toBe('https_proxy is not the URL of an HTTP or HTTPS proxy');
  expect(inspect(error)).not.toContain('hunter2');
});

test('forwards plain HTTP with the login, and chooses again at a redirect', async () => {
  const proxy = await startProxy({ login: 'ana:p@ss wörd' });
  const last = await startLoopback((response, { text }) => response.end(`got ${text}`));
  const first = await startLoopback((response) =>
    response.writeHead(307, { location: last.url }).end(),
  );
  const url = `${behindProxy(first.url)}/path?a=1`;
  const response = await proxyFetch({ HTTP_PROXY: proxy.url })(url, { method: 'PUT', body: 'it' });
  expect(await response.text()).toBe('got it');
  expect(proxy.requests).toEqual([`PUT ${url}`]);
  expect(last.requests[0].headers).not.toHaveProperty('proxy-authorization');
});

test.each([
  ['https', 407, 'HTTPS_PROXY answered 407: it needs a valid user name and password'],
  ['http', 407, 'HTTP_PROXY answered 407: it needs a valid user name and password'],
  ['https', 401, 'HTTPS_PROXY answered 401: it needs a valid user name and password'],
  ['https', 403, 'HTTPS_PROXY answered 403: it does not allow this host or port'],
  ['https', 502, 'HTTPS_PROXY answered 502: it did not connect to the host'],
])("over %s, a %i is named as the proxy's", async (scheme, refuseWith, message) => {
  const { url } = await startProxy({ login: 'ana:hunter2', refuseWith });
  const call = proxyFetch({ HTTPS_PROXY: url, HTTP_PROXY: url });
  const error = await call(`${scheme}://service.test`).catch((thrown) => thrown);
  expect(error.message).toBe(`the proxy in ${message}`);
  expect(inspect(error)).not.toContain('hunter2');
});

test('a proxy that hangs up is named', async () => {
  // A server with no handler for CONNECT closes the connection.
  const { url } = await startLoopback(() => {});
  await expect(proxyFetch({ HTTPS_PROXY: url })('https://service.test')).rejects.toThrow(
    'the proxy in HTTPS_PROXY failed: it closed the connection',
  );
});
