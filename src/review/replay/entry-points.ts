import { isObject, type JsonObject } from '../../base/json.ts';
import type { Read } from '../../model/policy/reads.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';

interface ReplayTraits {
  /** The `action` of its audit records. */
  readonly action: string;
  /** The fields that choose which policies run. */
  readonly routing: readonly Read[];
  runs(policy: CompiledPolicy, request: JsonObject): boolean;
}

export const REPLAY_TRAITS: Record<EntryPoint, ReplayTraits> = {
  enforce: {
    action: 'decision.enforce',
    routing: [{ path: ['phase'] }],
    runs: (policy, { phase = 'pre' }) => policy.phase === phase,
  },
  moderate: {
    action: 'decision.moderate',
    routing: [{ path: ['chain'] }, { path: ['policies'] }],
    runs: () => true,
  },
  dispatch: {
    action: 'decision.dispatch',
    routing: ['namespace', 'tenant', 'provider', 'template'].map((one) => ({
      path: ['action', one],
    })),
    runs: () => true,
  },
  gateway: {
    action: 'decision.gateway',
    routing: [['consumer'], ['subscription'], ['request', 'method'], ['request', 'path']].map(
      (path) => ({ path }),
    ),
    runs: mayRunOn,
  },
};

/** Which route a request took is not known until a side has matched it, so any may be meant. */
function mayRunOn({ scope, phase }: CompiledPolicy, exchange: JsonObject): boolean {
  const consumer = isObject(exchange.consumer) ? exchange.consumer : {};
  const isReached = phase === 'pre' || (phase === 'post' ? 'response' : 'error') in exchange;
  const fits = (part: 'api' | 'version' | 'plan'): boolean =>
    scope?.[part] === undefined || scope[part] === consumer[part];
  return isReached && fits('api') && fits('version') && fits('plan');
}
