import { hash } from 'node:crypto';
import { andThen } from '../../base/awaitable.ts';
import { millisecondsOf } from '../../base/duration.ts';
import { CelError } from '../../cel/error.ts';
import { linkKey } from '../checks/counting.ts';
import { resourceOf } from '../gateway/answer-cache.ts';
import { isCacheable, KEYED_HEADERS, satisfies } from '../gateway/cache-rules.ts';
import { asGatewayState, type GatewayState } from '../gateway/state.ts';
import type { ActionLinker } from './action.ts';

export const linkCache: ActionLinker<'cache'> = (action, { linker, policy }) => {
  const { shared = false } = action;
  const ttlMs = millisecondsOf(action.ttl);
  const readKey = action.key && linkKey(action.key, linker);
  return (anyState) => {
    const state = asGatewayState(anyState);
    const [cache, { call }] = [state.port('cache'), state.opening];
    if (!cache || state.verdict === 'block' || state.cacheMiss || !isCacheable(call)) return;
    const own = readKey ? readKey(state.frame) : [];
    if (own instanceof CelError) return own;
    const key = keyOf(state, shared, [policy.name, ...own]);
    return andThen(cache.get(key, state.timeMs), (answer) => {
      if (answer && satisfies(answer, call.headers, state.timeMs)) {
        state.answered = { outcome: 'cached', policy: policy.name, answer };
        state.ended = true;
      } else state.cacheMiss = { key, resource: resourceOf(call, call.path), ttlMs };
    });
  };
};

/** It takes headers as they were sent too, since a policy may have removed or replaced one. */
function keyOf(state: GatewayState, shared: boolean, own: string[]): string {
  const { opening, variables, headerChanges } = state;
  const { consumer, subscription, method, path, isBare, query, headers } = opening.call;
  const headerValues = KEYED_HEADERS.map((name) => [
    headers[name],
    variables.request.headers[name],
  ]);
  const owner = shared ? null : [subscription, consumer.app];
  const parts = [
    opening.snapshot,
    consumer.api,
    consumer.version,
    method,
    isBare ? '' : path,
    query,
  ];
  return hash(
    'sha256',
    JSON.stringify([parts, owner, headerValues, headerChanges, own]),
    'base64url',
  );
}
