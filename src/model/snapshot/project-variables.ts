import { isObject, type Json } from '../../base/json.ts';
import { childrenOf, type Expression } from '../policy/expression.ts';
import { directReadsOf, type Read } from '../policy/reads.ts';
import type { CompiledVariable, SnapshotContent } from './snapshot.ts';

/** The variables that an expression names itself, not those that they read in turn. */
export function variableNamesIn(node: Expression): string[] {
  return node.kind === 'variable' ? [node.name] : childrenOf(node).flatMap(variableNamesIn);
}

/** Answers questions about an expression as if its variables were written out in it. */
export class ProjectVariables {
  readonly #byName: ReadonlyMap<string, CompiledVariable>;

  constructor(variables: readonly CompiledVariable[] = []) {
    this.#byName = new Map(variables.map((variable) => [variable.name, variable]));
  }

  get isEmpty(): boolean {
    return this.#byName.size === 0;
  }

  get(name: string): CompiledVariable | undefined {
    return this.#byName.get(name);
  }

  /** Every variable that the expression reads, directly or through others. */
  namesReadBy(expression: Expression): Set<string> {
    const names = new Set(this.isEmpty ? [] : variableNamesIn(expression));
    for (const name of names) {
      const inner = this.get(name)?.expression?.lowered;
      if (inner) for (const next of variableNamesIn(inner)) names.add(next);
    }
    return names;
  }

  /** Every part of a request that the expression could look at. */
  readsOf(expression: Expression): Read[] {
    const inner = [...this.namesReadBy(expression)].flatMap(
      (name) => this.get(name)?.expression?.lowered ?? [],
    );
    return [expression, ...inner].flatMap(directReadsOf);
  }

  /** The value of a variable that has one, or of a constant key below it. */
  constantOf(node: Expression): Json | undefined {
    if (node.kind === 'variable') return this.get(node.name)?.value;
    if (node.kind !== 'index' || node.key.kind !== 'literal') return undefined;
    const [map, key] = [this.constantOf(node.operand), node.key.value];
    const isThere = isObject(map) && typeof key === 'string' && Object.hasOwn(map, key);
    return isThere ? (map[key] as Json) : undefined;
  }
}

const byContent = new WeakMap<object, ProjectVariables>();

export function variablesOf(content: Pick<SnapshotContent, 'variables'>): ProjectVariables {
  const variables = byContent.get(content) ?? new ProjectVariables(content.variables);
  byContent.set(content, variables);
  return variables;
}
