// What of a client's request goes to the provider, and what of the provider's answer comes back.

import type { IncomingHttpHeaders } from 'node:http';
import { readTraceContext } from '../../model/audit/trace-context.ts';
import type { HeaderMap } from '../../model/gateway/gateway.ts';
import type { CompiledModelProvider } from '../../model/schema/model-provider.ts';
import { SECRET_PLACEHOLDER } from '../../runtime/outbound/secret.ts';
import { revealHeaders, scrubberOf } from '../../runtime/outbound/secret-headers.ts';
import type { ResolvedSecrets } from '../../runtime/outbound/secrets.ts';
import type { UpstreamCall } from '../../runtime/outbound/upstream.ts';
import type { Endpoint } from './endpoints.ts';

/** No other header is sent on, so neither the caller's key nor its choice of an account is. */
const REQUEST_HEADERS = ['anthropic-version', 'anthropic-beta', 'openai-beta', 'user-agent'];
const QUERY_PARAMETERS = /^(?:beta|api-version|limit|order|after|after_id|before_id)$/;
const ANSWER_HEADERS =
  /^(?:(?:x-)?request-id|retry-after(?:-ms)?|x-should-retry|(?:x|anthropic)-ratelimit-[\w-]+|openai-(?:processing-ms|version))$/;
const ANTHROPIC_VERSION = '2023-06-01';
/** A provider that refuses a key quotes its two ends. */
const STARRED_KEY = /[\w-]{1,40}\*{4,}[\w-]*/g;

export interface ProviderRequest extends Pick<Endpoint, 'method' | 'path'> {
  readonly query: string;
  readonly headers: IncomingHttpHeaders;
}

/** A compatible server's URL may have a version of its own, such as `/v1beta/openai`. */
export function urlOf({ url, type }: CompiledModelProvider, { path, query }: ProviderRequest): URL {
  const target = new URL(url);
  const base = target.pathname.replace(/\/+$/, '');
  const hasVersion = (type === 'openai' ? /\/v\d\w*(?:\/|$)/ : /\/v1$/).test(base);
  target.pathname = `${base}${hasVersion ? '' : '/v1'}${path}`;
  for (const [name, value] of new URLSearchParams(query)) {
    if (QUERY_PARAMETERS.test(name) && !target.searchParams.has(name)) {
      target.searchParams.set(name, value);
    }
  }
  return target;
}

export function requestHeadersFor(
  { type, apiKey, headers: own = {} }: CompiledModelProvider,
  secrets: ResolvedSecrets,
  { method, headers: sent }: ProviderRequest,
): UpstreamCall['headers'] {
  const headers: UpstreamCall['headers'] = { ...readTraceContext(sent)?.headers };
  for (const name of REQUEST_HEADERS) headers[name] = sent[name];
  headers.accept = 'application/json';
  headers['accept-encoding'] = 'identity';
  if (method === 'POST') headers['content-type'] = 'application/json';
  if (type === 'anthropic') headers['anthropic-version'] ??= ANTHROPIC_VERSION;
  const key = apiKey && secrets.get(apiKey).reveal();
  if (key && type === 'anthropic') headers['x-api-key'] = key;
  else if (key) headers.authorization = `Bearer ${key}`;
  return { ...headers, ...revealHeaders(own, secrets) };
}

export function answerHeadersOf(headers: HeaderMap): Record<string, string> {
  const shown = Object.entries(headers).filter(([name]) => ANSWER_HEADERS.test(name));
  return Object.fromEntries(shown.map(([name, value]) => [name, String(value)]));
}

/** Only for errors: the key of a local server may be an ordinary word. */
export function withoutSecrets(
  text: string,
  { apiKey, headers = {} }: CompiledModelProvider,
  secrets: ResolvedSecrets,
): string {
  const scrubbed =
    scrubberOf([apiKey ?? '', ...Object.values(headers)], secrets)?.scrub(text) ?? text;
  return scrubbed.replace(STARRED_KEY, SECRET_PLACEHOLDER);
}
