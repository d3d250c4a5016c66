import type { JsonObject } from '../../base/json.ts';
import type { OutboundResponse } from '../../runtime/outbound/http-client.ts';
import { objectIn } from './payload.ts';
import type { Explanation, Link, LinkRequest } from './provider-call.ts';

/** How a service that answers with a JSON object tells success from failure. */
export interface Replies {
  /** Asked of a 2xx only, which a proxy or a failure may have too. */
  succeeded(body: JsonObject): boolean;
  explain(body: JsonObject, response: OutboundResponse): Explanation;
}

export async function callService(
  request: LinkRequest,
  replies: Replies,
  link: Link,
): Promise<JsonObject> {
  const response = await link.request(request);
  const body = objectIn(response);
  const isOk = response.status >= 200 && response.status < 300;
  if (isOk && replies.succeeded(body)) return body;
  const explanation = replies.explain(body, response);
  const unexplained = isOk ? 'its body does not report success' : undefined;
  throw link.failure(response, { ...explanation, reason: explanation.reason || unexplained });
}

export const urlUnder = (baseUrl: string, path: string): string =>
  baseUrl.replace(/\/+$/, '') + path;

export function jsonRequest(url: string, value: object): LinkRequest {
  return { url, headers: { 'content-type': 'application/json' }, body: JSON.stringify(value) };
}

type FormValue = string | number | readonly string[] | undefined;

/** A list repeats its name, and an undefined value is left out. */
export function formRequest(url: string, values: Readonly<Record<string, FormValue>>): LinkRequest {
  const pairs = Object.entries(values).flatMap(([name, value = []]) =>
    [value].flat().map((one): [string, string] => [name, String(one)]),
  );
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  return { url, headers, body: new URLSearchParams(pairs).toString() };
}

/** The texts and numbers among the fields of an answer, as one reason. */
export const wordsOf = (...values: unknown[]): string =>
  values
    .flat()
    .filter((value) => typeof value === 'string' || typeof value === 'number')
    .join(': ');
