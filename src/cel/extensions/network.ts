import { COST_EXCEEDED, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { func, method, type Overload } from '../functions/overload.ts';
import type { Cidr, Ip } from '../values.ts';
import { containsIp, maskCidr, parseCidr, parseIp } from './ip-address.ts';

const IPV4_COST = 40;
const IPV6_COST = 300;
const TEST_COST = 10;

type Parser<T> = (text: string) => T | CelError;

function charged<T>(parse: Parser<T>, text: string, frame: Frame): T | CelError {
  return spend(frame, text.includes(':') ? IPV6_COST : IPV4_COST) ? parse(text) : COST_EXCEEDED;
}

/** `ip(text)` and `isIP(text)`, or the same two for a range. */
function parsers(kind: 'ip' | 'cidr', testName: string, parse: Parser<unknown>): Overload[] {
  return [
    func(kind, ['string'], kind, ([text], frame) => charged(parse, text, frame)),
    func(testName, ['string'], 'bool', ([text], frame) => {
      const parsed = charged(parse, text, frame);
      return parsed === COST_EXCEEDED ? parsed : !(parsed instanceof CelError);
    }),
  ];
}

/** `range.name(text)`. A constant text is parsed once. */
function containsText<T>(
  name: string,
  parse: Parser<T>,
  contains: (range: Cidr, other: T) => boolean,
): Overload {
  const declare = (constant?: T | CelError): Overload =>
    method(name, ['cidr', 'string'], 'bool', ([range, text], frame) => {
      const other = constant ?? charged(parse, text, frame);
      return other instanceof CelError ? other : contains(range, other);
    });
  return {
    ...declare(),
    specialize: ([, text]) => declare(typeof text === 'string' ? parse(text) : undefined),
  };
}

const containsCidr = (range: Cidr, other: Cidr): boolean =>
  range.prefixLength <= other.prefixLength && containsIp(range, other.ip);

function inRanges(...texts: string[]): (ip: Ip) => boolean {
  let ranges: Cidr[] | undefined;
  return (ip) => {
    ranges ??= texts.map((text) => parseCidr(text) as Cidr);
    return ranges.some((range) => containsIp(range, ip));
  };
}

const isLoopback = inRanges('127.0.0.0/8', '::1/128');
const isLinkLocalUnicast = inRanges('169.254.0.0/16', 'fe80::/10');
const isMulticastOrBroadcast = inRanges('224.0.0.0/4', 'ff00::/8', '255.255.255.255/32');

const ADDRESS_TESTS: Readonly<Record<string, (ip: Ip) => boolean>> = {
  isUnspecified: ({ bits }) => bits === 0n,
  isLoopback,
  isLinkLocalUnicast,
  // In IPv6 the third hex digit holds flags, and the fourth the scope.
  isLinkLocalMulticast: ({ bits, width }) =>
    width === 32 ? bits >> 8n === 0xe00000n : ((bits >> 112n) & 0xff0fn) === 0xff02n,
  isGlobalUnicast: (ip) =>
    !(ip.bits === 0n || isLoopback(ip) || isLinkLocalUnicast(ip) || isMulticastOrBroadcast(ip)),
};

export const NETWORK: readonly Overload[] = [
  ...parsers('ip', 'isIP', parseIp),
  ...parsers('cidr', 'isCIDR', parseCidr),
  func('ip.isCanonical', ['string'], 'bool', ([text], frame) => {
    const ip = charged(parseIp, text, frame);
    return ip instanceof CelError ? ip : ip.value === text;
  }),
  func('string', ['ip'], 'string', ([{ value }]) => value),
  func('string', ['cidr'], 'string', ([{ value }]) => value),
  method('family', ['ip'], 'int', ([{ width }]) => (width === 32 ? 4n : 6n)),
  ...Object.entries(ADDRESS_TESTS).map(([name, test]) =>
    method(name, ['ip'], 'bool', ([ip], frame) =>
      spend(frame, TEST_COST) ? test(ip) : COST_EXCEEDED,
    ),
  ),
  method('containsIP', ['cidr', 'ip'], 'bool', ([range, ip]) => containsIp(range, ip)),
  containsText('containsIP', parseIp, containsIp),
  method('containsCIDR', ['cidr', 'cidr'], 'bool', ([range, other]) => containsCidr(range, other)),
  containsText('containsCIDR', parseCidr, containsCidr),
  method('ip', ['cidr'], 'ip', ([{ ip }]) => ip),
  method('prefixLength', ['cidr'], 'int', ([{ prefixLength }]) => BigInt(prefixLength)),
  method('masked', ['cidr'], 'cidr', ([range], frame) =>
    spend(frame, IPV6_COST) ? maskCidr(range) : COST_EXCEEDED,
  ),
];
