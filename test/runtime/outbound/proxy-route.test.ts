import { isIP } from 'node:net';
import { expect, test } from 'vitest';
import { parseRange } from '../../../src/runtime/outbound/address-guard.ts';
import { proxyTargets } from '../../../src/runtime/outbound/proxy-route.ts';
import { readGuardedProxy } from '../../../src/runtime/outbound/proxy-setting.ts';

const [V4, V6] = ['93.184.216.34', '2606:2800:220:1::1'];

function route(mode, addresses, host = 'api.example.com') {
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return proxyTargets(host, found, mode, [parseRange('10.1.0.0/16')]);
}

test('by address, the proxy gets only addresses that passed, IPv4 first', () => {
  expect(route('by-address', [V6, '10.2.0.1', V4])).toEqual([V4, V6]);
  expect(() => route('by-address', [])).toThrow('could not be looked up');
});

test('by name, every known address must pass, and an unknown name is left to the proxy', () => {
  expect(route('by-name', [V6, V4])).toEqual(['api.example.com']);
  expect(route('by-name', [V6], V6)).toEqual([V6]);
  expect(route('by-name', [])).toEqual(['api.example.com']);
  expect(() => route('by-name', [V4, '10.2.0.1'])).toThrow('10.2.0.1 is in a special range');
});

test.each(['vault', 'vault.', 'db.internal', 'a.svc.cluster.local.', 'api.default.svc'])(
  'by name, %s is not left to the proxy',
  (host) => expect(() => route('by-name', [], host)).toThrow('a private host name'),
);

test.each(['by-address', 'by-name'])('%s, special addresses stay refused', (mode) => {
  for (const address of ['127.0.0.1', '169.254.0.1', '::ffff:192.168.0.1', 'fd00::1']) {
    expect(() => route(mode, [address])).toThrow('that --allow-net does not open');
  }
});

test.each(['by-address', 'by-name'])('%s, what --allow-net opens is called directly', (mode) => {
  expect(route(mode, [V4, '10.1.0.1'], 'vault')).toBe('direct');
});

test('HTTPS_PROXY alone changes nothing, even if it is malformed', () => {
  expect(readGuardedProxy({ HTTPS_PROXY: 'socks5://proxy.test' })).toBeUndefined();
  expect(readGuardedProxy({ HTTPS_PROXY: 'proxy.test', BYLAW_PROXY: 'off' })).toBeUndefined();
});

test.each([
  [{ BYLAW_PROXY: 'http://a:b@proxy.test' }, /^BYLAW_PROXY must be by-address, by-name or off$/],
  [{ BYLAW_PROXY: 'by-name', HTTP_PROXY: 'proxy.test' }, 'but HTTPS_PROXY is not set'],
  [{ BYLAW_PROXY: 'by-name', HTTPS_PROXY: 'socks5://proxy.test' }, 'HTTPS_PROXY is not the URL'],
])('refuses %j', (env, message) => expect(() => readGuardedProxy(env)).toThrow(message));
