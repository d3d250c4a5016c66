import { COST_EXCEEDED, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { func, method, type Overload } from '../functions/overload.ts';
import { KeyedMap, Url, type UrlParts } from '../values.ts';
import { parseIp } from './ip-address.ts';

// A rule on a URL is only as good as its agreement with the program that fetches it. Browsers, Go
// and curl repair odd URLs in different ways, so a text that they could read differently is refused.

const BAD_URL = new CelError('not a URL, or one that programs could read in different ways');
const DOT_SEGMENTS = new CelError('the path of the URL has a "." or ".." segment');
const BAD_QUERY = new CelError('the query of the URL has a ";" or an invalid escape');

const PARSE_COST = 400;

/** Browsers drop tabs, line breaks and a final space, and take a backslash for a slash. */
const REPAIRED = /[\p{Cc}\p{Cs}\\]| $/u;
const PARTS = /^(?:([a-z][a-z\d+.-]*):)?(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?/i;
const AUTHORITY = /^([\w.~!$&'()*+,;=:%-]*@)?(\[[\da-f:.]+\]|[\w.-]+)(?::(0|[1-9]\d{0,4})?)?$/i;
const INVALID_ESCAPE = /%(?![\da-f]{2})/i;
/** With any other scheme, some program finds a host in `scheme:text` or `scheme:/text`. */
const HOSTLESS_SCHEMES = new Set(['about', 'data', 'javascript', 'mailto', 'sms', 'tel', 'urn']);

/** The one spelling of a host, without brackets. */
function canonicalHost(written: string): string | undefined {
  if (written.startsWith('[')) {
    const ip = parseIp(written.slice(1, -1));
    return ip instanceof CelError || ip.width === 32 ? undefined : ip.value;
  }
  const host = written.toLowerCase();
  if (host.startsWith('.') || host.endsWith('.') || host.includes('..')) return undefined;
  // Resolvers take `2130706433`, `0x7f.1` and `0177.0.0.1` for addresses.
  const endsInNumber = /^(\d+|0x[\da-f]*)$/.test(host.slice(host.lastIndexOf('.') + 1));
  return endsInNumber && parseIp(host) instanceof CelError ? undefined : host;
}

function hostWithPort({ hostname, port }: Pick<UrlParts, 'hostname' | 'port'>): string {
  return `${hostname.includes(':') ? `[${hostname}]` : hostname}${port && `:${port}`}`;
}

function parseUrl(text: string): Url | CelError {
  if (REPAIRED.test(text)) return BAD_URL;
  const [, writtenScheme = '', authority, path = '', query = ''] = PARTS.exec(text) ?? [];
  const scheme = writtenScheme.toLowerCase();
  const parts = { scheme, hostname: '', port: '', path, query };
  const afterScheme = text.slice(scheme.length);
  if (authority === undefined && HOSTLESS_SCHEMES.has(scheme) && !path.startsWith('/')) {
    return new Url(scheme + afterScheme, { ...parts, path: '' });
  }
  if (INVALID_ESCAPE.test(path)) return BAD_URL;
  if (!authority) {
    const isLocal = scheme === 'file' || (scheme === '' && authority === undefined);
    return isLocal && /^\/(?!\/)/.test(path) ? new Url(scheme + afterScheme, parts) : BAD_URL;
  }
  const [, user = '', writtenHost, port = ''] = AUTHORITY.exec(authority) ?? [];
  const hostname = writtenHost && canonicalHost(writtenHost);
  if (!scheme || !hostname || Number(port) > 65_535 || INVALID_ESCAPE.test(user)) return BAD_URL;
  const rest = afterScheme.slice('://'.length + authority.length);
  const canonical = `${scheme}://${user}${hostWithPort({ hostname, port })}${rest}`;
  return new Url(canonical, { ...parts, hostname, port });
}

function chargedUrl([text]: readonly [string], frame: Frame): Url | CelError {
  return spend(frame, PARSE_COST + text.length) ? parseUrl(text) : COST_EXCEEDED;
}

/** Some clients resolve `/a/../b` before they send it and some do not, so it has no one path. */
function escapedPath([{ parts }]: readonly [Url], frame: Frame): string | CelError {
  if (!spend(frame, 4 * parts.path.length)) return COST_EXCEEDED;
  if (/\/(\.|%2e){1,2}(\/|$)/i.test(parts.path)) return DOT_SEGMENTS;
  return parts.path.replace(/[^\w.~!$&'()*+,;=:@[\]/%-]+/g, encodeURIComponent);
}

/** Servers disagree on whether `;` separates parameters, and on what an invalid escape means. */
function queryParameters([{ parts }]: readonly [Url], frame: Frame): KeyedMap | CelError {
  if (!spend(frame, PARSE_COST + 8 * parts.query.length)) return COST_EXCEEDED;
  if (parts.query.includes(';')) return BAD_QUERY;
  const entries = new Map<string, [name: string, values: string[]]>();
  try {
    for (const pair of parts.query.replaceAll('+', ' ').split('&')) {
      if (pair === '') continue;
      const equalsAt = pair.includes('=') ? pair.indexOf('=') : pair.length;
      const name = decodeURIComponent(pair.slice(0, equalsAt));
      if (!entries.has(name)) entries.set(name, [name, []]);
      entries.get(name)?.[1].push(decodeURIComponent(pair.slice(equalsAt + 1)));
    }
  } catch {
    return BAD_QUERY;
  }
  return new KeyedMap(entries);
}

export const URLS: readonly Overload[] = [
  func('url', ['string'], 'url', chargedUrl),
  func('isURL', ['string'], 'bool', (args, frame) => {
    const url = chargedUrl(args, frame);
    return url === COST_EXCEEDED ? url : url instanceof Url;
  }),
  method('getScheme', ['url'], 'string', ([{ parts }]) => parts.scheme),
  method('getHost', ['url'], 'string', ([{ parts }], frame) =>
    spend(frame, parts.hostname.length) ? hostWithPort(parts) : COST_EXCEEDED,
  ),
  method('getHostname', ['url'], 'string', ([{ parts }]) => parts.hostname),
  method('getPort', ['url'], 'string', ([{ parts }]) => parts.port),
  method('getEscapedPath', ['url'], 'string', escapedPath),
  method('getQuery', ['url'], 'map', queryParameters),
];
