import { isWithin } from '../../../base/field-path.ts';
import { quote } from '../../../base/text.ts';
import { TOOL_ARGS } from '../../../model/policy/json-schema.ts';
import { shapeOfSchema } from '../../../model/policy/json-shape.ts';
import type { LintedPolicy, LintProject } from '../project.ts';
import { soleValueOf } from '../terms/constants.ts';
import { type Field, fieldsOf } from '../terms/fields.ts';
import { celString, literalAt, spotOf, typedAt } from '../terms/spots.ts';
import { bothWays, soleOriginOf, type Term } from '../terms/term.ts';

const isField = (term: Term, name: string): boolean => fieldsOf(term)[0]?.join('.') === name;

/** The name in `"x" in tools`, `tools.exists(t, t == "x")` or the structured `contains`. */
function nameSoughtInTools({ operator, args }: Term): unknown {
  const [left, right] = args as [Term, Term];
  if (operator === 'in') return isField(right, 'tools') && soleValueOf(left);
  if (operator === 'contains') return isField(left, 'tools') && soleValueOf(right);
  if (operator !== 'exists' || right.operator !== '==') return undefined;
  const sides = bothWays(right).find(([item]) => isField(item, 'tools.[]'));
  return sides && soleValueOf(sides[1]);
}

/** The operands of nested `&&` or `||`, through variables. */
function operandsOf(kind: 'and' | 'or', terms: readonly Term[]): Term[] {
  const found = new Set(terms.map(soleOriginOf));
  for (const { node, args } of found) {
    if (node.kind === kind) for (const arg of args) found.add(soleOriginOf(arg));
  }
  return [...found].filter(({ node }) => node.kind !== kind);
}

/** Policies that pick a tool by `tools`, which is all that the agent may use, and read `tool.args`. */
export class ToolArgs {
  readonly #project: LintProject;
  /** The keys that the Schemas of each tool declare. */
  readonly #keys = new Map<string, string[]>();

  constructor(project: LintProject) {
    this.#project = project;
    for (const { compiled } of project.declared('Schema').values()) {
      const { describes, schema } = compiled;
      if (describes === 'metadata' || !('tool' in describes)) continue;
      const keys = shapeOfSchema(schema, false).keys?.shapes.keys() ?? [];
      this.#keys.set(describes.tool, [...(this.#keys.get(describes.tool) ?? []), ...keys]);
    }
  }

  check(policy: LintedPolicy): void {
    const project = this.#project;
    if (this.#keys.size === 0 || !project.mayMention(policy.compiled, /tools|variables/)) return;
    const roots = project.conditionsOf(policy).tests.map(({ root }) => root);
    const clauses = operandsOf('and', roots);
    this.#checkClauses(clauses, []);
    for (const clause of clauses.filter(({ node }) => node.kind === 'or')) {
      const others = clauses.filter((other) => other !== clause);
      for (const side of operandsOf('or', [clause])) {
        this.#checkClauses(operandsOf('and', [side]), others);
      }
    }
  }

  /** All of `clauses` and `others` must hold together. */
  #checkClauses(clauses: readonly Term[], others: readonly Term[]): void {
    const tests = clauses.flatMap((term) => {
      const tool = nameSoughtInTools(term);
      return typeof tool === 'string' && this.#keys.has(tool) ? [{ term, tool }] : [];
    });
    // Two of them are about what the agent holds, as one call has one name.
    const [test, second] = tests;
    if (!test || second || !this.#readsArgsOf(test.tool, [...clauses, ...others])) return;
    const { term, tool } = test;
    const spot = spotOf(term);
    const corrected = spot.span
      ? typedAt(spot, `tool.name == ${celString(tool)}`)
      : `{ field: tool.name, eq: ${literalAt(spot, tool)} }`;
    this.#project.report(spot, {
      code: 'args-of-any-tool',
      message: `tool.args belongs to tool.name, which may be another of the tools, so the Schema of ${quote(tool)} does not check this policy`,
      help: `write ${corrected}`,
    });
  }

  #readsArgsOf(tool: string, clauses: readonly Term[]): boolean {
    const paths: Field[] = clauses.flatMap(({ node }) =>
      this.#project.variables.readsOf(node).map(({ path }) => path),
    );
    if (paths.some((path) => path[0] === 'tool' && path[1] !== 'args')) return false;
    const keys = paths.flatMap((path) => (isWithin(path, TOOL_ARGS) ? (path[2] ?? []) : []));
    const isOfAnother = (key: string): boolean =>
      [...this.#keys.values()].some((declared) => declared.includes(key));
    return keys.some((key) => this.#keys.get(tool)?.includes(key) || !isOfAnother(key));
  }
}
