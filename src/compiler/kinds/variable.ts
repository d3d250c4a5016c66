import { DependencyGraph } from '../../base/graph.ts';
import { isObject, type Json, type Path } from '../../base/json.ts';
import { formatCount, quote } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { ALL_VARIABLES } from '../../model/policy/entry-points.ts';
import { formatVariable } from '../../model/policy/expression.ts';
import type { VariableDocument } from '../../model/schema/variable.ts';
import { variableNamesIn } from '../../model/snapshot/project-variables.ts';
import type { CompiledCondition, CompiledVariable } from '../../model/snapshot/snapshot.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import { formatCycle, inReportingOrder } from '../cycles.ts';
import type { Declared, Report, ValidFields } from '../finding.ts';

export type DeclaredVariables = ReadonlyMap<string, Declared<CompiledVariable>>;

export function compileVariable(
  document: ValidFields<VariableDocument>,
  report: Report,
): CompiledVariable {
  const { name, description, value, expression } = document;
  if (expression === undefined) {
    if (value !== undefined) checkSize(value, ['value'], report);
    return { name, description, value };
  }
  if (value !== undefined) {
    const message = 'a variable has a value or an expression, not both';
    report({
      code: 'invalid-value',
      path: ['expression'],
      onKey: true,
      message,
      help: 'remove one of them',
    });
  }
  const conditions = new ConditionCompiler(ALL_VARIABLES, report);
  return { name, description, expression: conditions.compile(expression, ['expression'], 'any') };
}

function checkSize(value: Json, path: Path, report: Report): void {
  if (typeof value !== 'object' || value === null) return;
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  if (entries.length > LIMITS.variableItems) {
    const message = `there are more than the limit of ${formatCount(LIMITS.variableItems)} items`;
    report({ code: 'limit-exceeded', path, message, help: 'split it into several variables' });
    return;
  }
  for (const [key, inner] of entries) {
    if (typeof inner === 'object') checkSize(inner, [...path, key], report);
  }
}

/**
 * Checks how variables read one another, and that one of `uses` reads each, if those are all known.
 * It returns the names of those that can be typed: each has a definition, and no cycle or long chain is below it.
 */
export function checkVariables(
  variables: DeclaredVariables,
  uses: Iterable<CompiledCondition> | undefined,
): Set<string> {
  if (variables.size === 0) return new Set();
  const graph = new DependencyGraph(
    new Map(
      Array.from(
        variables,
        ([
          name,
          {
            compiled: { expression },
          },
        ]) => [name, expression ? variableNamesIn(expression.lowered) : []],
      ),
    ),
  );
  for (const cycle of graph.findCycles()) {
    const first = inReportingOrder(cycle, variables)[0] as string;
    variables.get(first)?.input.report({
      code: 'cycle',
      path: ['expression'],
      message: `cycle of variables: ${formatCycle(cycle, first).spelled}`,
      help: 'each variable here reads the next one; remove one of these reads',
    });
  }
  const depths = new Map<string, number>();
  for (const { name } of graph.sort(
    Array.from(variables.values(), ({ compiled }) => compiled),
    () => 0,
  )) {
    const depth = 1 + Math.max(0, ...graph.dependenciesOf(name).map((one) => depths.get(one) ?? 0));
    depths.set(name, depth);
    if (depth !== LIMITS.variableDepth + 1) continue;
    variables.get(name)?.input.report({
      code: 'limit-exceeded',
      path: ['expression'],
      message: `variables read one another more than the limit of ${LIMITS.variableDepth} deep`,
      help: 'write some of them as one expression',
    });
  }
  const used = uses && new Set([...uses].flatMap(({ lowered }) => variableNamesIn(lowered)));
  for (const declared of variables.values()) checkDefinition(declared, used);
  return new Set(
    [...depths].flatMap(([name, depth]) => (depth <= LIMITS.variableDepth ? name : [])),
  );
}

function checkDefinition(
  { compiled: { name }, input }: Declared<CompiledVariable>,
  used: ReadonlySet<string> | undefined,
): void {
  const { value: written, unreadable } = input;
  if (unreadable || !isObject(written)) return;
  if (written.value === undefined && written.expression === undefined) {
    const message = `the variable ${quote(name)} has no value`;
    input.report({
      code: 'missing-field',
      path: ['name'],
      message,
      help: 'add value or expression',
    });
  } else if (used && !used.has(name)) {
    input.report({
      code: 'unused-variable',
      path: ['name'],
      message: `no condition reads the variable ${quote(name)}`,
      help: `read it as ${formatVariable(name)}, or remove it`,
    });
  }
}
