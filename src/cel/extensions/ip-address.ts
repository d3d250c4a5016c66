import { CelError } from '../error.ts';
import { Cidr, Ip } from '../values.ts';

// Only the standard notations are read. Programs disagree on what `010.0.0.1` or `127.1` means.

const BAD_IP = new CelError('an IP address must look like 192.0.2.1 or 2001:db8::1');
const BAD_CIDR = new CelError('a CIDR range must look like 192.0.2.0/24 or 2001:db8::/32');

const MAX_IP_LENGTH = 45;
const OCTET = String.raw`(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = new RegExp(`^${OCTET}\\.${OCTET}\\.${OCTET}\\.${OCTET}$`);
const HEX_GROUP = /^[\da-f]{1,4}$/i;
/** The first 96 bits of an IPv6 address that stands for an IPv4 one. */
const MAPPED_PREFIX = 0xffffn;

function readIpv4(text: string): number | undefined {
  return IPV4.exec(text)
    ?.slice(1)
    .reduce((bits, octet) => bits * 256 + Number(octet), 0);
}

function readIpv6(text: string): bigint | undefined {
  const lastGroup = text.lastIndexOf(':') + 1;
  const dotted = readIpv4(text.slice(lastGroup));
  const hex = dotted === undefined ? text : `${text.slice(0, lastGroup)}0:0`;
  const [head = [], tail, extra] = hex.split('::').map((half) => (half ? half.split(':') : []));
  const omitted = 8 - head.length - (tail?.length ?? 0);
  if (extra || (tail ? omitted < 1 : omitted !== 0)) return undefined;
  const groups = [...head, ...new Array<string>(omitted).fill('0'), ...(tail ?? [])];
  if (!groups.every((group) => HEX_GROUP.test(group))) return undefined;
  return (
    BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`) + BigInt(dotted ?? 0)
  );
}

/** As RFC 5952 says: lower case, and `::` for the first longest run of two or more zero groups. */
function formatIpv6(bits: bigint): string {
  const digits = bits.toString(16).padStart(32, '0');
  const groups: string[] = [];
  let [zeros, longest, end] = [0, 1, 0];
  for (let at = 0; at < 8; at++) {
    const group = Number.parseInt(digits.slice(4 * at, 4 * at + 4), 16);
    groups.push(group.toString(16));
    zeros = group === 0 ? zeros + 1 : 0;
    if (zeros > longest) [longest, end] = [zeros, at + 1];
  }
  if (end === 0) return groups.join(':');
  return `${groups.slice(0, end - longest).join(':')}::${groups.slice(end).join(':')}`;
}

function toIp(bits: bigint, width: Ip['width']): Ip {
  if (width === 128) return new Ip(formatIpv6(bits), bits, width);
  const octets = [24, 16, 8, 0].map((shift) => (Number(bits) >>> shift) & 255);
  return new Ip(octets.join('.'), bits, width);
}

/** As in CEL's conformance cases, `::ffff:c000:201` is 192.0.2.1 and `::ffff:192.0.2.1` is refused. */
export function parseIp(text: string): Ip | CelError {
  if (text.length > MAX_IP_LENGTH) return BAD_IP;
  const ipv4 = readIpv4(text);
  if (ipv4 !== undefined) return new Ip(text, BigInt(ipv4), 32);
  const bits = readIpv6(text);
  if (bits === undefined) return BAD_IP;
  if (bits >> 32n !== MAPPED_PREFIX) return toIp(bits, 128);
  return text.includes('.') ? BAD_IP : toIp(BigInt.asUintN(32, bits), 32);
}

export function parseCidr(text: string): Cidr | CelError {
  const [, address = '', digits] = /^([^/]{1,45})\/(0|[1-9]\d{0,2})$/.exec(text) ?? [];
  const ip = parseIp(address);
  if (ip instanceof CelError) return BAD_CIDR;
  const isMapped = ip.width === 32 && address.includes(':');
  const prefixLength = Number(digits) - (isMapped ? 96 : 0);
  return prefixLength >= 0 && prefixLength <= ip.width ? new Cidr(ip, prefixLength) : BAD_CIDR;
}

export function containsIp({ ip, prefixLength }: Cidr, other: Ip): boolean {
  const hostBits = BigInt(ip.width - prefixLength);
  return ip.width === other.width && ip.bits >> hostBits === other.bits >> hostBits;
}

/** The same range, with the bits after its prefix cleared. */
export function maskCidr({ ip, prefixLength }: Cidr): Cidr {
  const hostBits = BigInt(ip.width - prefixLength);
  return new Cidr(toIp((ip.bits >> hostBits) << hostBits, ip.width), prefixLength);
}
