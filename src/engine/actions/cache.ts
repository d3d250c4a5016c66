import { hash } from 'node:crypto';
import { andThen } from '../../base/awaitable.ts';
import { millisecondsOf } from '../../base/duration.ts';
import { CelError } from '../../cel/error.ts';
import type { AnswerHead } from '../../model/gateway/gateway.ts';
import { linkKey } from '../checks/counting.ts';
import { asGatewayState, type GatewayState } from '../gateway/state.ts';
import type { ActionLinker } from './action.ts';

/** They are in every key, of a shared cache too: one consumer may act for many people. */
const KEYED_HEADERS = ['authorization', 'cookie', 'accept', 'accept-language', 'origin'];
/** Answers are kept decoded, so `accept-encoding` makes no difference. */
const MAY_VARY_BY = new Set([...KEYED_HEADERS, 'accept-encoding', 'x-api-version']);

export const linkCache: ActionLinker<'cache'> = (action, { linker, policy }) => {
  const { shared = false } = action;
  const ttlMs = millisecondsOf(action.ttl);
  const readKey = action.key && linkKey(action.key, linker);
  return (anyState) => {
    const state = asGatewayState(anyState);
    const cache = state.port('cache');
    if (!cache || state.verdict === 'block' || state.cacheMiss || !isCacheable(state)) return;
    const own = readKey ? readKey(state.frame) : [];
    if (own instanceof CelError) return own;
    const key = keyOf(state, shared, [policy.name, ...own]);
    return andThen(cache.get(key, state.timeMs), (answer) => {
      if (answer) {
        state.answered = { outcome: 'cached', policy: policy.name, answer };
        state.ended = true;
      } else state.cacheMiss = { key, ttlMs };
    });
  };
};

function isCacheable({ opening: { call } }: GatewayState): boolean {
  const { range, 'content-length': length = '0', 'transfer-encoding': coding } = call.headers;
  return call.method === 'GET' && !range && !coding && length === '0';
}

/** It takes headers as they were sent too, since a policy may have removed or replaced one. */
function keyOf(state: GatewayState, shared: boolean, own: string[]): string {
  const { opening, variables, headerChanges } = state;
  const { consumer, subscription, method, path, query, headers } = opening.call;
  const headerValues = KEYED_HEADERS.map((name) => [
    headers[name],
    variables.request.headers[name],
  ]);
  const owner = shared ? null : [subscription, consumer.app];
  const parts = [opening.snapshot, consumer.api, consumer.version, method, path, query];
  return hash(
    'sha256',
    JSON.stringify([parts, owner, headerValues, headerChanges, own]),
    'base64url',
  );
}

export function isStorable({ status, headers }: AnswerHead): boolean {
  const wordsOf = (name: string): string[] =>
    String(headers[name] ?? '')
      .toLowerCase()
      .match(/[^\s,=]+/g) ?? [];
  // Also in a consumer's own cache: it may tell people apart by a header that is in no key.
  const forbidding = ['no-store', 'no-cache', 'private'];
  return (
    status === 200 &&
    headers['set-cookie'] === undefined &&
    !wordsOf('cache-control').some((word) => forbidding.includes(word)) &&
    wordsOf('vary').every((name) => MAY_VARY_BY.has(name))
  );
}
