import { BlockList, isIP } from 'node:net';

const LOOPBACK = ['localhost', '127.0.0.0/8', '::1'];

/**
 * Whether a host is called without the proxy: it is in `NO_PROXY`, or it is loopback, which to a
 * proxy would mean its own machine. Nothing is looked up, and an entry of no known form is skipped.
 */
export function isExempt(host: string, port: number, env: NodeJS.ProcessEnv): boolean {
  const listed = (env.no_proxy?.trim() || env.NO_PROXY) ?? '';
  const entries = listed.toLowerCase().split(/[\s,;|"']+/);
  const name = host.toLowerCase().replace(/^\[|\]$|\.$/g, '');
  return [...LOOPBACK, ...entries].some((entry) => {
    const bare = entry.replace(/^https?:\/\/|\/$/g, '');
    const [, pattern = bare, only] = /^(\[.*\]|[^:]*):(\d+)$/.exec(bare) ?? [];
    if (only !== undefined && Number(only) !== port) return false;
    if (pattern === '*') return true;
    return isIP(name) ? coversAddress(pattern, name) : coversName(pattern, name);
  });
}

/** `example.com`, `.example.com` and `*.example.com` each cover the domain and all below it. */
function coversName(pattern: string, name: string): boolean {
  const domain = pattern.replace(/^\*?\.?|\.$/g, '');
  return domain !== '' && (name === domain || name.endsWith(`.${domain}`));
}

/** An address, a range such as `10.0.0.0/8`, or a prefix such as `192.168.*`. */
function coversAddress(pattern: string, address: string): boolean {
  const prefix = /^((?:\d+\.){1,3})\*(?:\.\*)*$/.exec(pattern)?.[1];
  if (prefix) return address.startsWith(prefix);
  const [, network = '', bits] = /^\[?([^/\]]+)\]?(?:\/(\d+))?$/.exec(pattern) ?? [];
  const width = isIP(network) === 4 ? 32 : 128;
  if (!isIP(network) || Number(bits) > width) return false;
  const range = new BlockList();
  range.addSubnet(network, Number(bits ?? width), familyOf(network));
  return range.check(address, familyOf(address));
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6');
