// Canned answers under which validators and token servers decide as they were seen to.

import type { JsonObject } from '../../base/json.ts';
import type { WrittenExchange } from '../../model/gateway/gateway.ts';
import type { CannedAnswers } from '../../model/schema/canned-answers.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';

/** What came of a request on a node. The lists name policies, those in shadow mode too. */
export interface Observed {
  readonly outcome: string;
  readonly violated?: readonly string[];
  readonly faulted?: readonly string[];
}

const TOKEN = 'example-token';

export function cannedValidators(
  policies: readonly CompiledPolicy[],
  { violated = [], faulted = [] }: Partial<Observed> = {},
  refusal: 'deny' | 'require_approval',
): CannedAnswers {
  const answers = new Map<string, CannedAnswers[string]>();
  for (const { name, check } of policies) {
    if (check?.type !== 'validator') continue;
    if (violated.includes(name)) answers.set(check.validator, refusal);
    else if (faulted.includes(name)) answers.set(check.validator, 'error');
    else if (!answers.has(check.validator)) answers.set(check.validator, 'allow');
  }
  return Object.fromEntries(answers);
}

/** By header. The group is what stays. */
const SECRET_PARTS = new Map([
  ['authorization', /^(\w+ )?.+/s],
  ['proxy-authorization', /^(\w+ )?.+/s],
  ['cookie', /([^=;]*=)?[^;]+/g],
]);

type WithHeaders = Pick<WrittenExchange, 'headers'>;

/** Credentials have no place in git. A scheme and the names of cookies stay, for policies to read. */
export function withoutCredentials(request: WithHeaders): WithHeaders {
  if (!request.headers) return request;
  const headers = Object.entries(request.headers).flatMap(([name, value]) => {
    if (/^x-api-key$/i.test(name)) return [];
    const secret = SECRET_PARTS.get(name.toLowerCase());
    if (!secret || value === '[NOT STORED]') return [[name, value]];
    return [[name, String(value).replace(secret, `$1${TOKEN}`)]];
  });
  return { ...request, headers: Object.fromEntries(headers) };
}

/** Gives a gateway request a bearer token that the token servers know. */
export function cannedToken(
  request: WithHeaders,
  policies: readonly CompiledPolicy[],
  { violated = [] }: Partial<Observed> = {},
): { request: object; tokens?: JsonObject } {
  const [header, value] =
    Object.entries(request.headers ?? {}).find(([name]) => /^authorization$/i.test(name)) ?? [];
  const checks = policies.flatMap(({ name, check }) =>
    check?.type === 'oauth' ? { ...check, isViolated: violated.includes(name) } : [],
  );
  const mayBeToken = /^(bearer |\[NOT STORED\]$)/i.test(String(value));
  if (!header || !mayBeToken || checks.length === 0) return { request };
  const aud = [...new Set(checks.flatMap(({ audience }) => audience ?? []))];
  const scopes = new Set(checks.flatMap(({ scopes = [] }) => scopes));
  const refusing = checks.filter(({ isViolated }) => isViolated);
  // Where each refusal can be for a missing scope, the token stays active for the other checks.
  const active = refusing.every(({ scopes: needed = [] }) => needed.length > 0);
  for (const scope of refusing.flatMap(({ scopes: needed = [] }) => needed.slice(-1))) {
    scopes.delete(scope);
  }
  const answer = { active, token_type: 'Bearer', scope: [...scopes].join(' '), aud };
  return {
    request: { ...request, headers: { ...request.headers, [header]: `Bearer ${TOKEN}` } },
    tokens: { [TOKEN]: active ? answer : { active } },
  };
}
