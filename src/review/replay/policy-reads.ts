import { isObject, type JsonObject } from '../../base/json.ts';
import { sideOf } from '../../engine/gateway/state.ts';
import { textPathsOf } from '../../engine/text-fields.ts';
import { type FieldPath, type Read, readsOfExpression } from '../../model/policy/reads.ts';
import type { ActionType } from '../../model/schema/actions.ts';
import type { Check } from '../../model/schema/checks.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type {
  CompiledActionOf,
  CompiledCheckOf,
  CompiledPolicy,
} from '../../model/snapshot/snapshot.ts';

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

type ReadsOf<Name extends Check['type']> = (
  check: CompiledCheckOf<Name>,
  policy: CompiledPolicy,
) => Read[];

const CHECK_READS: { [Name in Check['type']]: ReadsOf<Name> } = {
  expression: ({ expression }) => readsOfExpression(expression.lowered),
  // Its answer is in the record, whatever was hidden of the request.
  validator: () => [],
  oauth: () => [{ path: ['request', 'headers', 'authorization'] }],
  rate_limit: readsOfKey,
  spend: (check) => [...readsOfKey(check), { path: ['cost'] }],
  pii: readsOfTexts,
  injection: readsOfTexts,
  tools: () => [{ path: ['tools'] }],
};

function textsOf(fields: string[] | undefined, policy: CompiledPolicy): FieldPath[] {
  return policy.appliesTo.flatMap((entry) => textPathsOf(fields, { entry, policy }));
}

function readsOfTexts(
  { fields }: CompiledCheckOf<'pii' | 'injection'>,
  policy: CompiledPolicy,
): Read[] {
  return textsOf(fields, policy).map((path) => ({ path }));
}

function readsOfKey({ key }: CompiledCheckOf<'rate_limit' | 'spend'>): Read[] {
  return key ? readsOfExpression(key.lowered) : [{ path: ['orgId'] }];
}

type Writes<Name extends ActionType> = (
  action: CompiledActionOf<Name>,
  policy: CompiledPolicy,
) => FieldPath[];

const WRITES: { [Name in ActionType]: Writes<Name> } = {
  allow: () => [],
  warn: () => [],
  block: () => [],
  require_approval: () => [],
  mask: (_, policy) => (policy.check?.type === 'pii' ? textsOf(policy.check.fields, policy) : []),
  modify: ({ set }, { appliesTo, phase }) => {
    if (appliesTo.includes('gateway')) return leavesOf({ [sideOf(phase)]: set });
    return leavesOf(appliesTo.includes('dispatch') ? { action: { payload: set } } : set);
  },
  cache: () => [],
  respond: () => [],
  reroute: () => [],
  group: () => [],
  workflow: () => [],
  deduplicate: () => [],
  throttle: () => [],
  track: () => [],
};

function leavesOf(value: unknown): FieldPath[] {
  if (!isObject(value) || Object.keys(value).length === 0) return [[]];
  return Object.entries(value).flatMap(([key, inner]) =>
    leavesOf(inner).map((path) => [key, ...path]),
  );
}

function readsOfAction({ action, appliesTo, phase }: CompiledPolicy): Read[] {
  if (action.type === 'modify' && action.set.body && appliesTo.includes('gateway')) {
    return [{ path: [sideOf(phase), 'body'] }];
  }
  if (action.type === 'group') return action.by.flatMap((one) => readsOfExpression(one.lowered));
  // No cache is kept in a replay.
  if (action.type === 'cache') return [];
  if ('key' in action && action.key) return readsOfExpression(action.key.lowered);
  return action.type === 'deduplicate' ? [{ path: ['action', 'dedupKey'] }] : [];
}

/** Every part of a request that a policy could look at. */
export function readsOf(policy: CompiledPolicy): Read[] {
  const { when, check } = policy;
  return [
    ...readsOfAction(policy),
    ...(when ? readsOfExpression(when.lowered) : []),
    ...(check ? (CHECK_READS[check.type] as ReadsOf<Check['type']>)(check, policy) : []),
  ];
}

/** The parts of a request that a policy changes for those after it. */
export function writesOf(policy: CompiledPolicy): FieldPath[] {
  const { action } = policy;
  return (WRITES[action.type] as Writes<ActionType>)(action, policy);
}

/** Which route a request took is not known until a side has matched it, so any may be meant. */
function mayRunOn({ scope, phase }: CompiledPolicy, exchange: JsonObject): boolean {
  const consumer = isObject(exchange.consumer) ? exchange.consumer : {};
  const isReached = phase === 'pre' || (phase === 'post' ? 'response' : 'error') in exchange;
  const fits = (part: 'api' | 'version' | 'plan'): boolean =>
    scope?.[part] === undefined || scope[part] === consumer[part];
  return isReached && fits('api') && fits('version') && fits('plan');
}
