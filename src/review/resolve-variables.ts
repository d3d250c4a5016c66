// A condition holds only the name of a Variable, so the same text can mean something else on each
// side of a change. Here conditions are rewritten so that equal ones do mean the same.

import { isDeepStrictEqual } from 'node:util';
import { canonicalJson } from '../base/canonical-json.ts';
import { isObject, type Json, type JsonObject } from '../base/json.ts';
import { shortDigest } from '../base/short-digest.ts';
import { childrenOf, type Expression } from '../model/policy/expression.ts';
import { mapConditions } from '../model/snapshot/document-view.ts';
import { ProjectVariables } from '../model/snapshot/project-variables.ts';
import type { CompiledVariable, SnapshotContent } from '../model/snapshot/snapshot.ts';

/** Variables that read one another could otherwise make a tree of any size. */
const MAX_INLINED_NODES = 2000;
const MAX_INLINED_CHARACTERS = 2000;

/** How many keys below a value the lists are that only `in` reads. */
type SetDepth = number;
const ORDER_MATTERS: SetDepth = Infinity;

/** A large constant is converted once, however many sides and conditions have it. */
const constantNodes = new WeakMap<object, Map<SetDepth, Expression>>();
const largeConstants = new WeakMap<Expression, Json>();

/** The variables of both sides whose own value or expression differs. */
export function changedVariables(before: SnapshotContent, after: SnapshotContent): Set<string> {
  const earlier = new ProjectVariables(before.variables);
  const meaningOf = ({ value, expression }: CompiledVariable): unknown =>
    expression?.lowered ?? value;
  const changed = (after.variables ?? []).filter((is) => {
    const was = earlier.get(is.name);
    return was && !isDeepStrictEqual(meaningOf(was), meaningOf(is));
  });
  return new Set(changed.map(({ name }) => name));
}

/**
 * Writes variables out in the conditions that read them. What is too large stays a variable, but is
 * named by its digest. A list that `in` reads is sorted, wherever it was written.
 */
export class VariableResolver {
  readonly #variables: ProjectVariables;
  readonly #maxInlinedNodes: number;
  readonly #expressions = new Map<string, Expression>();
  readonly #byDigest = new Map<string, CompiledVariable>();

  constructor(
    variables: readonly CompiledVariable[] | undefined,
    maxInlinedNodes = MAX_INLINED_NODES,
  ) {
    this.#variables = new ProjectVariables(variables);
    this.#maxInlinedNodes = maxInlinedNodes;
  }

  /** Each list keeps its order. */
  resolveContent(content: SnapshotContent): SnapshotContent {
    const all = <Document>(documents: readonly Document[]): Document[] =>
      documents.map((document) => this.resolveDocument(document));
    const resolved = {
      policies: all(content.policies),
      exceptions: content.exceptions && all(content.exceptions),
      chains: all(content.chains),
      silences: all(content.silences),
      workflows: all(content.workflows),
    };
    return { ...content, ...resolved, variables: [...this.#byDigest.values()] };
  }

  resolveDocument<Document>(document: Document): Document {
    return mapConditions(document, ({ source, lowered }) => ({
      source,
      lowered: this.#resolve(lowered),
    })) as Document;
  }

  #resolve(node: Expression, depth = ORDER_MATTERS): Expression {
    const value = this.#variables.constantOf(node);
    if (value !== undefined) return this.#constant(value, depth);
    switch (node.kind) {
      case 'literal':
        return node;
      case 'variable':
        return this.#expression(node.name, depth);
      case 'fieldTest': {
        if (node.operator !== 'in') return node;
        // The form that `in: {variable: NAME}` has.
        const { path } = node;
        const right = this.#constant(node.value, 0);
        const operands: Expression[] = [
          { kind: 'fieldTest', path, operator: 'exists', value: true },
          { kind: 'compare', operator: 'in', left: { kind: 'field', path }, right },
        ];
        return { kind: 'and', operands };
      }
      case 'compare': {
        const right = this.#compared(node.right, node.operator === 'in' ? 0 : ORDER_MATTERS);
        return { ...node, left: this.#compared(node.left, ORDER_MATTERS), right };
      }
      case 'index':
        return {
          ...node,
          operand: this.#resolve(node.operand, depth + 1),
          key: this.#resolve(node.key),
        };
      default: {
        const part = (inner: unknown): unknown => {
          if (Array.isArray(inner)) return inner.map(part);
          return isObject(inner) ? this.#resolve(inner as unknown as Expression) : inner;
        };
        const entries = Object.entries(node).map(([key, inner]) => [key, part(inner)]);
        const resolved = Object.fromEntries(entries) as Expression;
        const written = writtenValueOf(resolved, false);
        return written === undefined ? resolved : this.#constant(written, depth);
      }
    }
  }

  /** A comparison does not tell an int from a double, which is what a Variable's number is. */
  #compared(node: Expression, depth: SetDepth): Expression {
    const resolved = this.#resolve(node, depth);
    const written = writtenValueOf(resolved, true);
    return written === undefined ? resolved : this.#constant(written, depth);
  }

  #constant(value: Json, depth: SetDepth): Expression {
    const node = constantNode(value, depth);
    if (node.kind === 'variable') {
      this.#byDigest.set(node.name, { name: node.name, value: largeConstants.get(node) });
    }
    return node;
  }

  #expression(name: string, depth: SetDepth): Expression {
    const key = `${depth} ${name}`;
    const known = this.#expressions.get(key);
    if (known) return known;
    // A base that does not compile may have an unknown variable, or a cycle.
    const unknown: Expression = { kind: 'fault', message: `${name} has no value` };
    const expression = this.#variables.get(name)?.expression;
    if (!expression || this.#expressions.has(name)) return unknown;
    this.#expressions.set(name, unknown);
    let node = this.#resolve(expression.lowered, depth);
    this.#expressions.delete(name);
    if (sizeOf(node) > this.#maxInlinedNodes) {
      const digest = shortDigest({ expression: node });
      this.#byDigest.set(digest, { name: digest, expression: { ...expression, lowered: node } });
      node = { kind: 'variable', name: digest };
    }
    this.#expressions.set(key, node);
    return node;
  }
}

function sizeOf(node: Expression): number {
  return childrenOf(node).reduce((size, child) => size + sizeOf(child), 1);
}

/** The value of a constant that JSON can hold. */
function writtenValueOf(node: Expression, takesInts: boolean): Json | undefined {
  if (node.kind === 'literal') return node.value;
  if (node.kind === 'int') {
    return takesInts && Number.isSafeInteger(Number(node.value)) ? Number(node.value) : undefined;
  }
  if (node.kind !== 'list' && node.kind !== 'map') return undefined;
  const parts = childrenOf(node).map((child) => writtenValueOf(child, takesInts));
  if (parts.includes(undefined)) return undefined;
  if (node.kind === 'list') return parts as Json[];
  const entries = node.entries.map((_, at) => [parts[2 * at], parts[2 * at + 1]]);
  const map = Object.fromEntries(entries);
  const isJson = entries.every(([key]) => typeof key === 'string');
  return isJson && Object.keys(map).length === entries.length ? map : undefined;
}

function constantNode(value: Json, depth: SetDepth): Expression {
  if (typeof value !== 'object' || value === null) return { kind: 'literal', value };
  const known = constantNodes.get(value) ?? new Map<SetDepth, Expression>();
  constantNodes.set(value, known);
  let node = known.get(depth);
  if (node) return node;
  const sorted = withSetsSorted(value, depth);
  // Not canonical JSON, since a loop over a map sees the order of its keys.
  const text = JSON.stringify(sorted);
  if (text.length <= MAX_INLINED_CHARACTERS) node = writeOut(sorted);
  else {
    node = { kind: 'variable', name: shortDigest({ value: text }) };
    largeConstants.set(node, sorted);
  }
  known.set(depth, node);
  return node;
}

function withSetsSorted(value: Json, depth: SetDepth): Json {
  if (typeof value !== 'object' || value === null || depth === ORDER_MATTERS) return value;
  if (!Array.isArray(value)) {
    const map = value as JsonObject;
    const keys = Object.keys(map).sort();
    const inner = depth === 0 ? ORDER_MATTERS : depth - 1;
    return Object.fromEntries(keys.map((key) => [key, withSetsSorted(map[key] as Json, inner)]));
  }
  if (depth > 0) return value.map((item) => withSetsSorted(item, depth - 1));
  const byText = new Map(value.map((item) => [canonicalJson(item), item]));
  return [...byText.keys()].sort().map((text) => byText.get(text) as Json);
}

function writeOut(value: Json): Expression {
  if (typeof value !== 'object' || value === null) return { kind: 'literal', value };
  if (Array.isArray(value)) return { kind: 'list', items: value.map(writeOut) };
  const entries = Object.entries(value).map(
    ([key, inner]) => [writeOut(key), writeOut(inner as Json)] as const,
  );
  return { kind: 'map', entries };
}
