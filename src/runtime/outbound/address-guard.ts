import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { BylawError } from '../../base/errors.ts';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

export type AddressRange = readonly [network: Address, bits: number];

export interface AddressRules {
  /** The ranges that `--allow-net` allows. */
  readonly allowed: readonly AddressRange[];
  /** Whether the connection will have no TLS. */
  readonly plain?: boolean;
}

/** IANA's special-purpose ranges, and a few others that hold no ordinary public host. */
const SPECIAL_RANGES = Object.entries({
  unspecified: ['0.0.0.0/8', '::/128'],
  loopback: ['127.0.0.0/8', '::1/128'],
  private: ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7', 'fec0::/10'],
  'link-local': ['169.254.0.0/16', 'fe80::/10'],
  'carrier-grade NAT': ['100.64.0.0/10'],
  'cloud platform': ['168.63.129.16/32'],
  multicast: ['224.0.0.0/4', 'ff00::/8'],
  documentation: [
    '192.0.2.0/24',
    '198.51.100.0/24',
    '203.0.113.0/24',
    '2001:db8::/32',
    '3fff::/20',
  ],
  benchmarking: ['198.18.0.0/15', '2001:2::/48'],
  tunnel: ['192.88.99.0/24', '2002::/16', '2001::/32', '64:ff9b:1::/48'],
  AS112: ['192.31.196.0/24', '192.175.48.0/24', '2620:4f:8000::/48'],
  reserved: ['192.0.0.0/24', '192.52.193.0/24', '240.0.0.0/4', '2001::/23'],
}).flatMap(([kind, ranges]) => ranges.map((text) => ({ kind, range: ipaddr.parseCIDR(text) })));

const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');
const NAT64 = ipaddr.parseCIDR('64:ff9b::/96');

/** Why an address may not be dialled, or undefined if it may. */
export function whyRefused(text: string, { allowed, plain }: AddressRules): string | undefined {
  const address = parseAddress(text);
  if (!address) return 'is not an IP address';
  if (allowed.some((range) => isWithin(address, range))) return undefined;
  const kind = specialKindOf(address);
  if (kind) return `is in a special range (${kind}) that --allow-net does not open`;
  return plain ? 'is outside --allow-net, so it needs TLS' : undefined;
}

export function parseRange(text: string): AddressRange {
  return parseRangeOf('--allow-net', text);
}

/** A range such as `10.0.0.0/8`. A lone address is a range of one. */
export function parseRangeOf(flag: string, text: string): AddressRange {
  const [, host = '', bits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(host);
  const width = isIP(host) === 4 ? 32 : 128;
  const hostBits = width - Number(bits ?? width);
  const size = address?.kind() === 'ipv4' ? 32 : 128;
  if (address && hostBits >= 0 && hostBits <= size) return [address, size - hostBits];
  throw new BylawError('USAGE_ERROR', `${flag} cannot be ${JSON.stringify(text)}`, {
    help: 'use an address or a range, such as 127.0.0.1, 10.0.0.0/8 or fd00::/8',
  });
}

/** An IPv4-mapped address is the IPv4 address that the system will dial. */
export function parseAddress(text: string): Address | undefined {
  // ipaddr.js alone would also take octal and short forms, and `::a.b.c.d` for a mapped address.
  if (!isIP(text)) return undefined;
  if (isIP(text) === 4) return ipaddr.parse(text);
  const { hostname } = new URL(`http://[${text.split('%')[0]}]`);
  return ipaddr.process(hostname.slice(1, -1));
}

export function isWithin(address: Address, [network, bits]: AddressRange): boolean {
  return address.kind() === network.kind() && address.match(network, bits);
}

function specialKindOf(address: Address): string | undefined {
  // On an IPv6-only network, this is how every public IPv4 host is reached.
  if (isWithin(address, NAT64)) {
    return specialKindOf(ipaddr.fromByteArray(address.toByteArray().slice(-4)));
  }
  const special = SPECIAL_RANGES.find(({ range }) => isWithin(address, range));
  if (special) return special.kind;
  return address.kind() === 'ipv4' || isWithin(address, GLOBAL_UNICAST) ? undefined : 'reserved';
}
