// What RFC 9111 lets a shared cache keep, and for how long.

import type { AnswerHead, GatewayCall, HeaderMap } from '../../model/gateway/gateway.ts';

/** They are in every key, of a shared cache too: one consumer may act for many people. */
export const KEYED_HEADERS = ['authorization', 'cookie', 'accept', 'accept-language', 'origin'];
/** Answers are kept decoded, so `accept-encoding` makes no difference. */
const MAY_VARY_BY = new Set([...KEYED_HEADERS, 'accept-encoding', 'x-api-version']);
/** Also in a consumer's own cache: it may tell people apart by a header that is in no key. */
const FORBIDDING = ['no-store', 'no-cache', 'private'];
/** Only the upstream can answer these. */
const PRECONDITIONS = ['range', 'if-match', 'if-unmodified-since'];

const DIRECTIVE = /([^\s,;=]+)(?:\s*=\s*(?:"([^"]*)"|([^\s,;]*)))?/g;
const HTTP_DATE = /^[a-z]{3,9},? .*\d\d:\d\d:\d\d (GMT|\d{4})$/i;

/** Of a directive that is repeated, the first counts. */
function directivesOf(value: HeaderMap[string]): Map<string, string> {
  const found = [
    ...String(value ?? '')
      .toLowerCase()
      .matchAll(DIRECTIVE),
  ].reverse();
  return new Map(found.map(([, name = '', quoted, plain]) => [name, quoted ?? plain ?? '']));
}

/** NaN unless it is a whole number, so that every comparison with it fails. */
const secondsOf = (text: string): number => (/^\d+$/.test(text) ? Number(text) : Number.NaN);

/** NaN for anything else, such as `0`, which `Date.parse` takes for a year. */
function parseHttpDate(value: HeaderMap[string]): number {
  if (typeof value !== 'string' || !HTTP_DATE.test(value)) return Number.NaN;
  return Date.parse(/GMT$/i.test(value) ? value : `${value} GMT`);
}

export const ageOf = ({ age = '' }: HeaderMap): number => Number.parseInt(String(age), 10) || 0;

/** How much longer the answer says that it is fresh: Infinity if it does not say, NaN if wrongly. */
export function freshMsOf(headers: HeaderMap, nowMs: number): number {
  const directives = directivesOf(headers['cache-control']);
  const maxAge = directives.get('s-maxage') ?? directives.get('max-age');
  if (maxAge === undefined && headers.expires === undefined) return Infinity;
  const dateMs = parseHttpDate(headers.date) || nowMs;
  const lifeMs =
    maxAge === undefined ? parseHttpDate(headers.expires) - dateMs : secondsOf(maxAge) * 1000;
  return lifeMs - Math.max(0, ageOf(headers) * 1000, nowMs - dateMs);
}

export function isCacheable({ method, headers }: GatewayCall): boolean {
  const { 'content-length': length = '0', 'transfer-encoding': coding } = headers;
  if (method !== 'GET' || coding || length !== '0') return false;
  return !PRECONDITIONS.some((name) => headers[name]) && !asksFor(headers, 'no-store');
}

export function asksFor(request: HeaderMap, directive: string): boolean {
  const value = request['cache-control'];
  return value !== undefined && directivesOf(value).has(directive);
}

/** Whether a kept answer is as fresh as the request wants. */
export function satisfies({ headers }: AnswerHead, request: HeaderMap, nowMs: number): boolean {
  const wanted = request['cache-control'] ?? request.pragma;
  if (wanted === undefined) return true;
  const directives = directivesOf(wanted);
  const [maxAge, minFresh] = [directives.get('max-age'), directives.get('min-fresh')];
  return (
    !directives.has('no-cache') &&
    // `Age` is rounded down, so an answer is a little older than it says.
    (maxAge === undefined || ageOf(headers) < secondsOf(maxAge)) &&
    (minFresh === undefined || freshMsOf(headers, nowMs) >= secondsOf(minFresh) * 1000)
  );
}

export function isStorable({ status, headers }: AnswerHead): boolean {
  const directives = directivesOf(headers['cache-control'] ?? headers.pragma);
  return (
    status === 200 &&
    headers['set-cookie'] === undefined &&
    !FORBIDDING.some((name) => directives.has(name)) &&
    // A hit is sent decoded.
    !(directives.has('no-transform') && headers['content-encoding'] !== undefined) &&
    [...directivesOf(headers.vary).keys()].every((name) => MAY_VARY_BY.has(name))
  );
}

/** Whether the caller has this answer already, and so gets a 304. */
export function isUnmodified(answer: HeaderMap, request: HeaderMap): boolean {
  const tagsIn = (value: HeaderMap[string]): string[] => String(value).match(/"[^"]*"/g) ?? [];
  const held = request['if-none-match'];
  if (held !== undefined)
    return held === '*' || tagsIn(held).includes(tagsIn(answer.etag)[0] ?? '');
  return parseHttpDate(answer['last-modified']) <= parseHttpDate(request['if-modified-since']);
}
