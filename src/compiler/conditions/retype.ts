import { parseFieldPath } from '../../base/field-path.ts';
import { DIAGNOSTIC_CODES } from '../../model/diagnostic.ts';
import { workflowVariables } from '../../model/notifications/workflow.ts';
import { ALL_VARIABLES } from '../../model/policy/entry-points.ts';
import type { Expression } from '../../model/policy/expression.ts';
import {
  conditionsOf,
  type PlacedCondition,
  type WithConditions,
} from '../../model/snapshot/conditions.ts';
import { variableNamesIn } from '../../model/snapshot/project-variables.ts';
import type { CompiledCondition, CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { Declared, InputDocument, Report } from '../finding.ts';
import { withVariableHints } from '../policy/gateway.ts';
import { ConditionCompiler, notesOn, type UnguardedRead, writtenSource } from './conditions.ts';
import type { ProjectTypes, Setting, TypeScope } from './project-types.ts';
import { shapeOfField } from './typed-fields.ts';

type DeclaredOf = <Kind extends keyof WithConditions>(
  kind: Kind,
) => ReadonlyMap<string, Declared<WithConditions[Kind]>>;

const DISPATCH: Setting = { appliesTo: ['dispatch'], phase: 'pre' };
const MODERATE: Setting = { appliesTo: ['moderate'], phase: 'pre' };

const loweredOf = (...conditions: (CompiledCondition | false | undefined)[]): Expression[] =>
  conditions.flatMap((condition) => (condition ? [condition.lowered] : []));

const readsVariable = ({ condition }: PlacedCondition): boolean =>
  variableNamesIn(condition.lowered).length > 0;

/** Compiles a condition again with the project's types, and gives the reads that are still unguarded. */
function retype(
  { condition, path, result }: PlacedCondition,
  input: InputDocument,
  { variables, resolver }: TypeScope,
  report: Report = input.report,
): readonly UnguardedRead[] {
  if (notesOn(condition)?.hasError) return [];
  // The first pass has given the warnings.
  const reportErrors: Report = (finding) => {
    if (DIAGNOSTIC_CODES[finding.code] === 'error') report(finding);
  };
  const compiler = new ConditionCompiler(variables, reportErrors, resolver);
  const again = compiler.compile(writtenSource(input.value, path, condition), path, result);
  return notesOn(again)?.unguardedReads ?? [];
}

/** Checks a policy's conditions and `fields` with the project's types, and gives its unguarded reads. */
export function retypePolicy(
  { compiled: policy, input, partial }: Declared<CompiledPolicy>,
  types: ProjectTypes,
): UnguardedRead[] {
  // The entry points of a policy that lost fields may not be the ones that were meant.
  if (partial) return [];
  const { when, check } = policy;
  const scopeOf = (isWhen: boolean): TypeScope =>
    types.scopeOf(
      policy,
      loweredOf(when, !isWhen && check?.type === 'expression' && check.expression),
    );
  const fields = types.hasSchemas && check && 'fields' in check ? (check.fields ?? []) : [];
  for (const [at, field] of fields.entries()) {
    const scope = { resolver: scopeOf(false).resolver, report: input.report };
    shapeOfField(field, parseFieldPath(field) ?? [], ['check', 'fields', at], scope, true);
  }
  return conditionsOf('Policy', policy).flatMap((placed) =>
    types.hasSchemas || readsVariable(placed)
      ? retype(placed, input, scopeOf(placed.path[0] === 'when'))
      : (notesOn(placed.condition)?.unguardedReads ?? []),
  );
}

/** The same for the conditions of every other kind. */
export function retypeOthers(declared: DeclaredOf, types: ProjectTypes): void {
  const anywhere = types.scopeWith(ALL_VARIABLES);
  for (const name of declared('Variable').keys()) anywhere.resolver.projectVariable?.(name);

  const retypeAll = <Kind extends keyof WithConditions>(
    kind: Kind,
    scopeOf: (document: WithConditions[Kind]) => TypeScope,
  ): void => {
    for (const { compiled, input } of declared(kind).values()) {
      for (const placed of conditionsOf(kind, compiled)) {
        if (types.hasSchemas || readsVariable(placed)) retype(placed, input, scopeOf(compiled));
      }
    }
  };
  retypeAll('Chain', () => types.scopeOf(MODERATE, []));
  retypeAll('Invariant', ({ entry, phase, when }) =>
    types.scopeOf({ appliesTo: [entry], phase }, loweredOf(when)),
  );
  retypeAll('Silence', ({ when }) => types.scopeOf(DISPATCH, loweredOf(when)));
  retypeAll('Workflow', ({ steps }) => types.scopeWith(workflowVariables(steps)));

  for (const { compiled: exception, input } of declared('Exception').values()) {
    const reported = new Set<string>();
    const reportOnce: Report = (finding) => {
      if (!reported.has(finding.message)) input.report(finding);
      reported.add(finding.message);
    };
    const placed: PlacedCondition = { path: ['when'], condition: exception.when, result: 'bool' };
    for (const name of exception.policies) {
      const { compiled: policy, partial } = declared('Policy').get(name) ?? {};
      if (!policy || partial) continue;
      const scope = types.scopeOf(policy, loweredOf(policy.when, exception.when));
      retype(placed, input, scope, withVariableHints(policy, reportOnce));
    }
  }
}
