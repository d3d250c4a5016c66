import { stringifyExactJson } from '../../base/exact-json.ts';
import { isTextOrNumber, type JsonObject } from '../../base/json.ts';
import type { OutboundResponse } from '../../runtime/outbound/http-client.ts';
import { objectIn } from './payload.ts';
import type { FailureDetails, ProviderCall, ProviderRequest } from './provider-call.ts';

/** How a service that answers with a JSON object tells success from failure. */
export interface ReplyReader {
  /** Called only for a 2xx, which may still come from a proxy or report a failure. */
  succeeded(body: JsonObject): boolean;
  explain(body: JsonObject, response: OutboundResponse): FailureDetails;
}

export async function callService(
  request: ProviderRequest,
  reader: ReplyReader,
  call: ProviderCall,
): Promise<JsonObject> {
  const response = await call.request(request);
  const body = objectIn(response);
  const isOk = response.status >= 200 && response.status < 300;
  if (isOk && reader.succeeded(body)) return body;
  const explanation = reader.explain(body, response);
  const unexplained = isOk ? 'its body does not report success' : undefined;
  throw call.failure(response, { ...explanation, reason: explanation.reason || unexplained });
}

export const urlUnder = (baseUrl: string, path: string): string =>
  baseUrl.replace(/\/+$/, '') + path;

export function jsonRequest(url: string, value: object): ProviderRequest {
  return { url, headers: { 'content-type': 'application/json' }, body: stringifyExactJson(value) };
}

type FormValue = string | number | readonly string[] | undefined;

/** A list repeats its name, and an undefined value is left out. */
export function formRequest(
  url: string,
  values: Readonly<Record<string, FormValue>>,
): ProviderRequest {
  const pairs = Object.entries(values).flatMap(([name, value = []]) =>
    [value].flat().map((one): [string, string] => [name, String(one)]),
  );
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  return { url, headers, body: new URLSearchParams(pairs).toString() };
}

/** Joins the strings and numbers among a response's fields into one reason. */
export const joinReason = (...values: unknown[]): string =>
  values.flat().filter(isTextOrNumber).join(': ');
