// How the console calls the node: requests and errors here, the key in key.ts, and hooks that load
// data for a component in use-data.ts and use-listing.ts.

import { parseKeepingDigits } from './exact-json.ts';
import { forgetKey, storedKey } from './key.ts';

/** Empty and undefined values are left out. */
export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

export interface RequestOptions {
  readonly query?: Query;
  readonly body?: unknown;
  readonly signal?: AbortSignal;
  /** Instead of the stored key. */
  readonly key?: string;
}

export interface Listing<Item> {
  readonly items: readonly Item[];
  readonly next: string | null;
}

/** `status` is 0 when the node did not answer. */
export class ApiError extends Error {
  readonly status: number;
  readonly code: string;
  readonly fields: Readonly<Record<string, string>>;

  constructor(status: number, code: string, message: string, fields = {}) {
    super(message);
    this.status = status;
    this.code = code;
    this.fields = fields;
  }
}

const TIMEOUT_MS = 130_000;
/** Their answers hold a caller's JSON, which is shown and never calculated with. */
const QUOTING_ROUTES = /^\/v1\/(enforce|dispatch|moderations|gateway|approvals)\b/;

function withQuery(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return given.length > 0 ? `${path}?${search}` : path;
}

async function refusalOf(response: Response): Promise<ApiError> {
  const { error } = (await response.json().catch(() => undefined)) ?? {};
  const message = error?.message ?? `the node, or a proxy before it, answered ${response.status}`;
  return new ApiError(response.status, error?.code ?? 'HTTP_ERROR', message, error?.fields);
}

/** Gives a successful response with its body unread. A refusal of the stored key signs out. */
export async function send(
  method: string,
  path: string,
  { query, body, signal, key = storedKey() }: RequestOptions = {},
): Promise<Response> {
  const headers = new Headers();
  if (key) headers.set('authorization', `Bearer ${key}`);
  if (body !== undefined) headers.set('content-type', 'application/json');
  const init = { method, headers, signal, body: JSON.stringify(body), cache: 'no-store' } as const;
  const response = await fetch(withQuery(path, query), init).catch(() => {
    throw new ApiError(0, 'UNREACHABLE', 'the node did not answer');
  });
  if (response.ok) return response;
  const refusal = await refusalOf(response);
  if (response.status === 401 && key === storedKey()) forgetKey(refusal.message);
  throw refusal;
}

async function call<Answer>(
  method: string,
  path: string,
  options: RequestOptions,
): Promise<Answer> {
  const patience = AbortSignal.timeout(TIMEOUT_MS);
  const signal = options.signal ? AbortSignal.any([options.signal, patience]) : patience;
  const response = await send(method, path, { ...options, signal });
  if (response.status === 204) return undefined as Answer;
  const answer = QUOTING_ROUTES.test(path)
    ? response.text().then(parseKeepingDigits)
    : response.json();
  return answer.catch(() => {
    // Such as the sign-in page of a proxy.
    throw new ApiError(0, 'UNREADABLE', 'the answer is cut off, or is not from a node');
  });
}

export function get<Answer>(path: string, options: RequestOptions = {}): Promise<Answer> {
  return call('GET', path, options);
}

export function post<Answer>(path: string, options: RequestOptions = {}): Promise<Answer> {
  return call('POST', path, options);
}

/** Every item of a paged listing. */
export async function getAll<Item>(path: string, options: RequestOptions = {}): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | undefined;
  do {
    const query = { limit: 1000, ...options.query, cursor };
    const page: Listing<Item> = await get(path, { ...options, query });
    items.push(...page.items);
    cursor = page.next ?? undefined;
  } while (cursor);
  return items;
}
