import type { Path } from '../../base/json.ts';
import type { ExpressionResult } from '../policy/expression.ts';
import type { CompiledInvariant } from '../schema/invariant.ts';
import type { CompiledCondition, CompiledPolicy, SnapshotContent } from './snapshot.ts';

/** An expression or a structured condition, with its place in its document. */
export interface PlacedCondition {
  readonly path: Path;
  readonly condition: CompiledCondition;
  readonly result: ExpressionResult;
}

/** The compiled form of each kind of document that can hold a condition. */
export interface WithConditions {
  readonly Chain: SnapshotContent['chains'][number];
  readonly Exception: NonNullable<SnapshotContent['exceptions']>[number];
  readonly Invariant: CompiledInvariant;
  readonly Policy: CompiledPolicy;
  readonly Silence: SnapshotContent['silences'][number];
  readonly Variable: NonNullable<SnapshotContent['variables']>[number];
  readonly Workflow: SnapshotContent['workflows'][number];
}

export type KindWithConditions = keyof WithConditions;

function placed(
  path: Path,
  condition: CompiledCondition | undefined,
  result: ExpressionResult = 'bool',
): PlacedCondition[] {
  return condition ? [{ path, condition, result }] : [];
}

const whenOf = ({ when }: { readonly when?: CompiledCondition }): PlacedCondition[] =>
  placed(['when'], when);

function conditionsOfPolicy(policy: CompiledPolicy): PlacedCondition[] {
  const { check, action, messageExpression } = policy;
  const groupKeys = action.type === 'group' ? action.by : [];
  return [
    ...whenOf(policy),
    ...placed(['check', 'expression'], check?.type === 'expression' ? check.expression : undefined),
    ...placed(['check', 'key'], check && 'key' in check ? check.key : undefined, 'key'),
    ...placed(['action', 'key'], 'key' in action ? action.key : undefined, 'key'),
    ...groupKeys.flatMap((key, at) => placed(['action', 'by', at], key, 'key')),
    ...placed(['messageExpression'], messageExpression, 'text'),
  ];
}

const CONDITIONS: {
  readonly [Kind in KindWithConditions]: (document: WithConditions[Kind]) => PlacedCondition[];
} = {
  Chain: whenOf,
  Exception: whenOf,
  Invariant: whenOf,
  Policy: conditionsOfPolicy,
  Silence: whenOf,
  Variable: ({ expression }) => placed(['expression'], expression, 'any'),
  Workflow: ({ steps }) =>
    steps.flatMap(({ branches = [] }, step) =>
      branches.flatMap(({ when }, at) => placed(['steps', step, 'branches', at, 'when'], when)),
    ),
};

export const KINDS_WITH_CONDITIONS = Object.keys(CONDITIONS) as KindWithConditions[];

/** Every condition of a compiled document. A kind that has none gives an empty list. */
export function conditionsOf(kind: string, document: object): PlacedCondition[] {
  const find = Object.hasOwn(CONDITIONS, kind) ? CONDITIONS[kind as KindWithConditions] : undefined;
  return find ? find(document as never) : [];
}
