import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TrustedProxies } from '../../src/gateway/trusted-proxies.ts';

const proxies = new TrustedProxies(['10.0.0.0/8', 'fd00::1']);
const addressOf = (peer, forwarded, trusted = proxies) =>
  trusted.callerAddress({
    socket: { remoteAddress: peer },
    headers: { 'x-forwarded-for': forwarded },
  });

test.each([
  ['10.0.0.1', '192.0.2.7', '192.0.2.7'],
  ['10.0.0.1', '192.0.2.1, 192.0.2.7,10.0.0.2', '192.0.2.7'],
  ['::ffff:10.0.0.1', '192.0.2.7:5678', '192.0.2.7'],
  ['fd00::1', '[2001:DB8:0::7]:443', '2001:db8::7'],
  ['10.0.0.1', '10.0.0.3, 10.0.0.2', '10.0.0.3'],
  ['10.0.0.1', '192.0.2.1, unknown', '10.0.0.1'],
  ['10.0.0.1', undefined, '10.0.0.1'],
  ['192.0.2.7', '10.0.0.1', '192.0.2.7'],
  ['::ffff:192.0.2.7', undefined, '192.0.2.7'],
  [undefined, '192.0.2.1', undefined],
])('from %s with X-Forwarded-For %j, the caller is %s', (peer, forwarded, caller) => {
  expect(addressOf(peer, forwarded)).toBe(caller);
});

test('what a caller writes in the header changes nothing', () => {
  const hop = fc.oneof(fc.ipV4(), fc.ipV6(), fc.string(), fc.constant('10.0.0.9'));
  const holds = fc.property(fc.array(hop), (hops) => {
    expect(addressOf('10.0.0.1', [...hops, '192.0.2.7'].join())).toBe('192.0.2.7');
    expect(addressOf('10.0.0.1', hops.join(), new TrustedProxies())).toBe('10.0.0.1');
    expect(addressOf('10.0.0.1', hops.join())).toMatch(/^[\da-f.:]+$/);
  });
  fc.assert(holds, { seed: 1, numRuns: 100 });
});

test.each(['0.0.0.0/0', '::/0', 'proxy.internal'])('%s cannot be trusted', (range) => {
  expect(() => new TrustedProxies([range])).toThrow(`--trusted-proxy cannot be "${range}"`);
});
