import { BylawError } from '../../base/errors.ts';
import { parseFieldPath } from '../../base/field-path.ts';
import { isObject } from '../../base/json.ts';
import type { EntryPoint, Phase } from '../schema/policy.ts';
import type { ProjectVariables } from '../snapshot/project-variables.ts';
import type { CompiledCondition, CompiledPolicy } from '../snapshot/snapshot.ts';
import { effectOfCheck } from './check-effects.ts';
import { ENTRY_POINT_TRAITS } from './entry-points.ts';
import { TOOL_NAME } from './json-schema.ts';
import type { FieldPath, Read } from './reads.ts';

/** The message that a gateway policy of this phase reads and changes. */
export const gatewaySideOf = (phase: Phase): 'request' | 'response' =>
  phase === 'pre' ? 'request' : 'response';

/** What a text check reads: its `fields`, or the defaults of the entry point and phase. */
export function textPathsOf(
  fields: readonly string[] | undefined,
  { entry, policy }: { readonly entry: EntryPoint; readonly policy: CompiledPolicy },
): FieldPath[] {
  // A mask would break real arguments, so it changes them only where `fields` names them.
  const defaults = ENTRY_POINT_TRAITS[entry].textFields[policy.phase].filter(
    (field) => field !== 'tool.args' || policy.action.type !== 'mask',
  );
  return (fields ?? defaults).map((field) => {
    const path = parseFieldPath(field);
    if (path) return canonicalPath(path, entry);
    const message = `the snapshot is not valid: ${policy.name} reads ${field}, which is not a path`;
    throw new BylawError('SNAPSHOT_INVALID', message, { help: 'build it again' });
  });
}

/** On dispatch, one map has two names, and a mask must change both. */
function canonicalPath(path: FieldPath, entry: EntryPoint): FieldPath {
  return entry === 'dispatch' && path[0] === 'metadata' ? ['action', ...path] : path;
}

function textsOf(fields: readonly string[] | undefined, policy: CompiledPolicy): FieldPath[] {
  return policy.appliesTo.flatMap((entry) => textPathsOf(fields, { entry, policy }));
}

type ReadsIn = (condition: CompiledCondition | undefined) => Read[];

export function readsOfCheck(policy: CompiledPolicy, readsIn: ReadsIn): Read[] {
  const { check } = policy;
  if (!check) return [];
  switch (check.type) {
    case 'expression':
      return readsIn(check.expression);
    case 'validator':
      return [];
    case 'oauth':
      return [{ path: ['request', 'headers', 'authorization'] }];
    case 'rate_limit':
      return check.key ? readsIn(check.key) : [{ path: ['orgId'] }];
    case 'spend':
      return [...(check.key ? readsIn(check.key) : [{ path: ['orgId'] }]), { path: ['cost'] }];
    case 'pii':
    case 'injection':
      return textsOf(check.fields, policy).map((path) => ({ path }));
    case 'tools':
      return [{ path: ['tools'] }];
  }
}

function readsOfAction({ action, appliesTo, phase }: CompiledPolicy, readsIn: ReadsIn): Read[] {
  if (action.type === 'modify' && action.set?.body && appliesTo.includes('gateway')) {
    return [{ path: [gatewaySideOf(phase), 'body'] }];
  }
  if (action.type === 'group') return action.by.flatMap(readsIn);
  // The key of a cache chooses an answer, and never whether the request goes ahead.
  if (action.type === 'cache') return [];
  if ('key' in action && action.key) return readsIn(action.key);
  return action.type === 'deduplicate' ? [{ path: ['action', 'dedupKey'] }] : [];
}

/**
 * Every part of a request that a policy's result depends on. What it sends to a validator is left
 * out: that is all of the request, but replay has the validator's answer in the record.
 */
export function readsOf(policy: CompiledPolicy, variables: ProjectVariables): Read[] {
  const readsIn: ReadsIn = (condition) => (condition ? variables.readsOf(condition.lowered) : []);
  const reads = [
    ...readsOfAction(policy, readsIn),
    ...readsIn(policy.when),
    ...readsOfCheck(policy, readsIn),
  ];
  // `tools` also holds the name of the tool that is called.
  return reads.some(({ path }) => path[0] === 'tools') ? [...reads, { path: TOOL_NAME }] : reads;
}

const toolLimits = new WeakMap<CompiledPolicy, boolean>();

/** Whether a limit is about tool calls: its `when` or its `key` reads `tool` or `tools`. */
export function isToolLimit(policy: CompiledPolicy, variables: ProjectVariables): boolean {
  const isAboutTools =
    toolLimits.get(policy) ?? readsOf(policy, variables).some(({ path }) => path[0] === 'tool');
  toolLimits.set(policy, isAboutTools);
  return isAboutTools;
}

/** A tool call in a model's answer is part of a model call, which the other limits have counted. */
export function isSkippedLimit(
  policy: CompiledPolicy,
  request: Readonly<Record<string, unknown>>,
  variables: ProjectVariables,
): boolean {
  if (request.toolLimitsOnly !== true || effectOfCheck(policy.check) !== 'counts') return false;
  return !isToolLimit(policy, variables);
}

function leavesOf(value: unknown): FieldPath[] {
  if (!isObject(value) || Object.keys(value).length === 0) return [[]];
  return Object.entries(value).flatMap(([key, inner]) =>
    leavesOf(inner).map((path) => [key, ...path]),
  );
}

/** The parts of a request that a policy changes for those after it. */
export function writesOf(policy: CompiledPolicy): FieldPath[] {
  const { action, check, appliesTo, phase } = policy;
  if (action.type === 'mask') return check?.type === 'pii' ? textsOf(check.fields, policy) : [];
  if (action.type !== 'modify') return [];
  const { set = {} } = action;
  if (appliesTo.includes('gateway')) return leavesOf({ [gatewaySideOf(phase)]: set });
  return leavesOf(appliesTo.includes('dispatch') ? { action: { payload: set } } : set);
}
