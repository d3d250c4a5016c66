import type { ResolvedSubscription } from '../engine/gateway/catalog.ts';
import type { TraceContext } from '../model/audit/trace-context.ts';
import type { HeaderChanges, HeaderMap } from '../model/gateway/gateway.ts';
import { splitHeaderList } from '../runtime/outbound/header-values.ts';

export type Headers = Record<string, string | string[] | undefined>;

const HOP_BY_HOP = new Set([
  ...['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade'],
  ...['proxy-authenticate', 'proxy-authorization', 'proxy-connection', 'http2-settings'],
]);

/** Dropped from requests: the gateway's own, claims of identity, and method or path overrides. */
const RESERVED_HEADERS = new RegExp(
  `^(?:${[
    'x-api-(?:key|version)|x-(?:bylaw|consumer|forwarded)-.*|traceparent|tracestate|expect|proxy',
    'forwarded|x-forwarded|(?:x-real|x-client|true-client|x-cluster-client|cf-connecting)-ip',
    'x-http-method|x-(?:http-)?method-override|x-(?:original|rewrite)-ur[il]',
  ]
    .join('|')
    // CGI-style servers read `x_real_ip` as `x-real-ip`.
    .replaceAll('-', '[-_]')})$`,
);

const UNSAFE_IN_HEADER = /[^ -$&-~]+/g;
const percentEncoded = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

const FRAMING = ['content-length', 'transfer-encoding'];
const DIGESTS = ['content-md5', 'digest', 'content-digest', 'repr-digest'];

function withoutHopByHop(headers: HeaderMap, dropped?: RegExp): Headers {
  const { connection } = headers;
  const named =
    connection === undefined || connection === 'keep-alive' ? [] : splitHeaderList(connection);
  const kept: Headers = {};
  for (const name of Object.keys(headers)) {
    if (HOP_BY_HOP.has(name) || named.includes(name) || name === '__proto__') continue;
    if (!dropped?.test(name)) kept[name] = headers[name];
  }
  return kept;
}

/** What policies see, and what the upstream gets unless they change it. */
export function requestHeaders(
  headers: HeaderMap,
  { subscription }: ResolvedSubscription,
  trace: TraceContext | undefined,
): Headers {
  const kept = withoutHopByHop(headers, RESERVED_HEADERS);
  // Policies and the cache must know that there is a body, even if `Connection` names its length.
  for (const name of FRAMING) if (headers[name] !== undefined) kept[name] = headers[name];
  kept['x-bylaw-app'] = subscription.app.replace(UNSAFE_IN_HEADER, percentEncoded);
  kept['x-bylaw-plan'] = subscription.plan;
  kept['x-bylaw-subscription'] = subscription.name;
  return trace ? Object.assign(kept, trace.headers) : kept;
}

/** `Alt-Svc` would send the caller to another port or host for all of the gateway. */
export function answerHeaders(headers: HeaderMap): Headers {
  return dropHeaders(withoutHopByHop(headers), ['alt-svc']);
}

/** Returns a copy. Setting or removing a header also removes its spellings with `_` for `-`. */
export function withChanges(headers: HeaderMap, changes: HeaderChanges | undefined): Headers {
  if (!changes) return { ...headers };
  const changed = Object.keys(changes).map((name) => name.replaceAll('_', '-'));
  const isKept = ([name]: [string, unknown]): boolean =>
    !changed.includes(name.replaceAll('_', '-'));
  return Object.fromEntries([
    ...Object.entries(headers).filter(isKept),
    ...Object.entries(changes).flatMap(([name, value]) => (value === null ? [] : [[name, value]])),
  ]);
}

export function dropHeaders(headers: Headers, names: readonly string[]): Headers {
  for (const name of names) if (name in headers) delete headers[name];
  return headers;
}

/** Drops the headers that describe the original bytes, for a body that is decoded or changed. */
export function dropBodyHeaders(headers: Headers): Headers {
  return dropHeaders(headers, ['content-length', 'content-encoding', 'etag', ...DIGESTS]);
}

/** `Deprecation` as in RFC 9745, and `Sunset` as in RFC 8594. */
export function lifecycleHeaders({
  version,
  lifecycle,
}: ResolvedSubscription): Record<string, string> {
  // A version that is only marked as deprecated has no date: the epoch says that it has passed.
  const sinceMs = version.deprecatedAt === undefined ? 0 : Date.parse(version.deprecatedAt);
  const deprecation = `@${Math.floor(sinceMs / 1000)}`;
  if (!Number.isFinite(lifecycle.retired)) return { deprecation };
  return { deprecation, sunset: new Date(lifecycle.retired).toUTCString() };
}
