import { recheckPolicies } from '../../engine/dispatch/recheck-plan.ts';
import { displaces, policiesBySlot, slotKeyOf } from '../../model/gateway/scope.ts';
import { shortCircuits } from '../../model/policy/check-effects.ts';
import { ENTRY_POINT_TRAITS } from '../../model/policy/entry-points.ts';
import {
  groupBySubject,
  type JsonSchema,
  SCHEMA_PREFIX,
  subjectOf,
} from '../../model/policy/json-schema.ts';
import { writesOf } from '../../model/policy/policy-reads.ts';
import { type FieldPath, isAffected } from '../../model/policy/reads.ts';
import type { Scope } from '../../model/schema/gateway-policy.ts';
import type { Phase } from '../../model/schema/policy.ts';
import type {
  CompiledPolicy,
  CompiledRequestSchema,
  SnapshotContent,
} from '../../model/snapshot/snapshot.ts';
import { readsWithExceptions } from '../exception-reads.ts';
import type { ProvedEntry } from './report.ts';

/** A kind of request that is proved on its own. */
export interface Stage {
  readonly entry: ProvedEntry;
  readonly phase: Phase;
}

export const STAGES: readonly Stage[] = [
  { entry: 'enforce', phase: 'pre' },
  { entry: 'enforce', phase: 'post' },
  { entry: 'enforce', phase: 'error' },
  { entry: 'dispatch', phase: 'pre' },
  { entry: 'gateway', phase: 'pre' },
];

interface NamedStep {
  /** As a decision has it. */
  readonly name: string;
  /** The same on both sides, also for a policy that is renamed. */
  readonly key: string;
}

export interface PolicyStep extends NamedStep {
  readonly policy: CompiledPolicy;
  /** The keys of its prerequisites, or undefined if one of them is disabled. */
  readonly prerequisites: readonly string[] | undefined;
  /** The scopes in which another policy takes its slot. */
  readonly displacedIn: readonly Scope[];
  /** What runs in its place when a rerouted action is checked again. */
  readonly onRecheck: CompiledPolicy | undefined;
}

export interface SchemaStep extends NamedStep {
  readonly policy?: undefined;
  readonly schema: CompiledRequestSchema;
  /** The schemas that it is merged with. */
  readonly others: readonly JsonSchema[];
}

export type Step = PolicyStep | SchemaStep;

/** What one snapshot runs for the requests of a stage, in order. */
export interface Side extends Stage {
  readonly content: SnapshotContent;
  readonly steps: readonly Step[];
}

export const runsIn = (policy: CompiledPolicy, { entry, phase }: Stage): boolean =>
  policy.phase === phase && policy.appliesTo.includes(entry);

export const reroutes = ({ policy }: Step): boolean =>
  policy?.mode === 'enforce' && policy.action.type === 'reroute';

/** `keys` has the key of each policy for which that is not its name. */
export function sideOf(
  content: SnapshotContent,
  stage: Stage,
  keys: ReadonlyMap<string, string> = new Map(),
): Side {
  const keyOf = (name: string): string => keys.get(name) ?? name;
  const all = content.policies.filter((policy) => runsIn(policy, stage));
  const enabled = all.filter((policy) => policy.enabled);
  const names = new Set(enabled.map(({ name }) => name));
  const slots = policiesBySlot(enabled);
  const hasReroute = enabled.some(({ action }) => action.type === 'reroute');
  const rechecked = new Map(
    (hasReroute ? recheckPolicies(all, 'redirect') : []).map((one) => [one.name, one]),
  );
  const policies = enabled.map(
    (policy): PolicyStep => ({
      name: policy.name,
      key: keyOf(policy.name),
      policy,
      prerequisites: policy.prerequisites.every((name) => names.has(name))
        ? policy.prerequisites.map(keyOf)
        : undefined,
      displacedIn: (slots.get(slotKeyOf(policy)) ?? []).flatMap((rival) =>
        rival.scope && displaces(rival, policy) ? rival.scope : [],
      ),
      onRecheck: rechecked.get(policy.name),
    }),
  );
  return { ...stage, content, steps: [...schemaSteps(content, stage), ...policies] };
}

function schemaSteps({ schemas = [] }: SnapshotContent, { entry }: Stage): SchemaStep[] {
  const own = schemas.filter(({ describes }) => subjectOf(describes).entry === entry);
  return [...groupBySubject(own).values()].flatMap((group) =>
    group.map((schema) => ({
      name: SCHEMA_PREFIX + schema.name,
      key: SCHEMA_PREFIX + schema.name,
      schema,
      others: group.filter((other) => other !== schema).map((other) => other.schema),
    })),
  );
}

/** Whether it can end evaluation and leave the request unblocked. */
export function canLetThrough(policy: CompiledPolicy | undefined, entry: ProvedEntry): boolean {
  if (policy?.mode !== 'enforce') return false;
  const { type } = policy.action;
  if (entry === 'dispatch' && policy.check?.type === 'validator') return true;
  if (['block', 'throttle', 'deduplicate'].includes(type)) return false;
  const isEnding = ENTRY_POINT_TRAITS[entry].endingActions.includes(type);
  return isEnding || type === 'cache' || shortCircuits(policy);
}

/** Cut short, since a write below a key may replace all that the key holds. */
function coarsen(path: FieldPath, entry: ProvedEntry): FieldPath {
  const full = entry === 'dispatch' && path[0] === 'metadata' ? ['action', ...path] : path;
  if (full[0] === 'request') return full.slice(0, 2);
  return full.slice(0, full[0] === 'tool' || full[0] === 'action' ? 3 : 2);
}

export function writesOfStep({ policy }: Step, { entry }: Stage): FieldPath[] {
  if (policy?.mode !== 'enforce') return [];
  return writesOf({ ...policy, appliesTo: [entry] }).map((path) => coarsen(path, entry));
}

/** Schemas run before any policy, so no write reaches them. */
export function readsAny(step: Step, written: readonly FieldPath[], side: Side): boolean {
  const { policy } = step;
  if (!policy || written.length === 0) return false;
  if (policy.check?.type === 'validator' || policy.action.type === 'cache') return true;
  return readsWithExceptions(policy, side.content).some(({ path }) =>
    written.some((one) => isAffected({ path: coarsen(path, side.entry) }, one)),
  );
}

/** Adds to `keys` all that decides what those steps do: prerequisites, and earlier rewrites. */
export function addDependencies(keys: Set<string>, sides: readonly Side[]): void {
  for (let count = -1; count < keys.size; ) {
    count = keys.size;
    for (const side of sides) {
      const later: Step[] = [];
      // A recheck reads the request as any rewrite has left it.
      const rechecks = side.steps.some(reroutes);
      for (const step of side.steps.toReversed()) {
        const written = writesOfStep(step, side);
        const isRead =
          written.length > 0 && (rechecks || later.some((one) => readsAny(one, written, side)));
        if (isRead || reroutes(step)) keys.add(step.key);
        if (!keys.has(step.key)) continue;
        later.push(step);
        for (const key of (step.policy && step.prerequisites) ?? []) keys.add(key);
      }
    }
  }
}
