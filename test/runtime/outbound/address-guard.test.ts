import { BlockList } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRange, whyRefused } from '../../../src/runtime/outbound/address-guard.ts';
import { guardedLookup, refusalOfHost } from '../../../src/runtime/outbound/guarded-dial.ts';

// Nothing here opens a socket or asks DNS.

const rules = (ranges = [], plain = false) => ({ allowed: ranges.map(parseRange), plain });
const words = (text) => text.trim().split(/\s+/);

test('special addresses are refused, in every form', () => {
  const special = words(`
    0.0.0.0 0.255.0.1 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.254 168.63.129.16
    169.254.169.254 172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1 192.88.99.1 192.168.1.1
    198.18.0.1 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255
    :: ::1 0:0:0:0:0:0:0:1 fc00::1 fd00:ec2::254 fe80::1 fe80::1%eth0 fec0::1 ff02::1 100::1
    2001::1 2001:db8::1 3fff::1 5f00::1 ::ffff:127.0.0.1 ::FFFF:a9fe:a9fe ::127.0.0.1 ::8.8.8.8
    ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b::7f00:1 64:ff9b:1::808:808 2002:7f00:1::
    0177.0.0.1 2130706433 127.1 example.com`);
  expect(special.filter((address) => !whyRefused(address, rules()))).toEqual([]);
});

test('public addresses pass, but only with TLS', () => {
  const open = words(`
    1.1.1.1 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0
    198.20.0.0 223.255.255.255 2606:4700::1111 ::ffff:8.8.8.8 64:ff9b::8.8.8.8`);
  expect(open.filter((address) => whyRefused(address, rules()))).toEqual([]);
  expect(open.filter((address) => !whyRefused(address, rules(['10.0.0.0/8'], true)))).toEqual([]);
});

test.each([
  ['10.1.0.0/16', '10.1.255.255', true],
  ['10.1.0.0/16', '10.2.0.0', false],
  ['10.1.0.0/16', '::ffff:10.1.0.1', true],
  ['10.1.0.0/16', '64:ff9b::10.1.0.1', false],
  ['::ffff:10.1.0.0/112', '10.1.0.1', true],
  ['127.0.0.1', '127.0.0.2', false],
  ['fd00::/8', 'fd12::1', true],
  ['::/0', '::ffff:127.0.0.1', false],
])('--allow-net %s opens %s: %s', (range, address, opens) => {
  expect(whyRefused(address, rules([range], true)) === undefined).toBe(opens);
});

test.each(['', 'localhost', '10/8', '010.0.0.0/8', '10.0.0.0/33', '::/129', '10.0.0.0/'])(
  '%j is no range',
  (text) => expect(() => parseRange(text)).toThrow('--allow-net cannot be'),
);

test('a literal host is judged as a URL spells it', () => {
  for (const host of ['2130706433', '0x7f.1', '[::ffff:127.0.0.1]']) {
    expect(refusalOfHost(new URL(`https://${host}`).hostname, rules()).message).toMatch('loopback');
  }
  expect(refusalOfHost('example.com', rules())).toBeUndefined();
  expect(refusalOfHost('example.com', rules([], true)).kind).toBe('configuration');
});

test('a lookup hands over only the addresses that pass', () => {
  const resolve = (addresses, options) => {
    const found = addresses.map((address) => ({ address, family: 4 }));
    let result = [];
    const lookup = guardedLookup(rules(), (_name, _options, done) => done(null, found));
    lookup('name', options, (...given) => {
      result = given;
    });
    return result;
  };
  const mixed = ['10.0.0.1', '1.1.1.1'];
  expect(resolve(mixed, { all: true })).toEqual([null, [{ address: '1.1.1.1', family: 4 }]]);
  expect(resolve(mixed, {})).toEqual([null, '1.1.1.1', 4]);
  expect(resolve(['10.0.0.1'], { all: true })[0].message).toMatch(/10\.0\.0\.1 .*private/);
});

test("a range holds what Node's own list does, and any text is judged", () => {
  const bits = fc.integer({ min: 0, max: 32 });
  const agrees = fc.property(fc.ipV4(), bits, fc.nat(31), (network, length, flipped) => {
    const address = network
      .split('.')
      .map((byte, at) => (at === flipped >> 3 ? byte ^ (128 >> (flipped % 8)) : byte))
      .join('.');
    const list = new BlockList();
    list.addSubnet(network, length);
    for (const form of [address, `::ffff:${address}`]) {
      expect(!whyRefused(form, rules([`${network}/${length}`], true))).toBe(list.check(address));
    }
  });
  fc.assert(agrees, { seed: 1, numRuns: 100 });

  const text = fc.oneof(fc.ipV6(), fc.ipV4Extended(), fc.stringMatching(/^[:.%/f01]{0,12}$/));
  const isJudged = fc.property(text, (one) => {
    expect(whyRefused(one, rules([], true))).toEqual(expect.any(String));
    try {
      expect(whyRefused(one.split('/')[0], rules([one]))).toBeUndefined();
    } catch (error) {
      expect(error.code).toBe('USAGE_ERROR');
    }
  });
  fc.assert(isJudged, { seed: 1, numRuns: 100 });
});
