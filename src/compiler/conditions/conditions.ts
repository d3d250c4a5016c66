// Compiles conditions, in CEL or in the structured form, into the one lowered form that a snapshot
// stores. A condition is first compiled with its document alone. Once every Schema and Variable is
// known, retype.ts compiles it again with their types, and that second pass only reports.

import type { Path } from '../../base/json.ts';
import { compileCondition, declaredVariables, type VariableResolver } from '../../cel/compile.ts';
import { DIAGNOSTIC_CODES, type Span } from '../../model/diagnostic.ts';
import {
  type Expression,
  type ExpressionResult,
  FIELD_OPERATORS,
} from '../../model/policy/expression.ts';
import type { VariableTypes } from '../../model/policy/variables.ts';
import type { Condition, StructuredCondition } from '../../model/schema/condition.ts';
import type { CompiledCondition } from '../../model/snapshot/snapshot.ts';
import type { Report } from '../finding.ts';
import { lowerFieldTests, operatorsOf } from './field-tests.ts';

/** A place where an expression reads a key that a request may lack. */
export interface UnguardedRead {
  readonly field: string;
  readonly path: Path;
  readonly span: Span;
}

interface Notes {
  readonly unguardedReads: UnguardedRead[];
  hasError: boolean;
}

/** Stands in for what did not compile. No snapshot is written in that case. */
const PLACEHOLDER: Expression = { kind: 'literal', value: false };

const FORMS = ['all', 'any', 'not', 'field'] as const;

const notesByCondition = new WeakMap<CompiledCondition, Notes>();

/** What compiling found besides the condition. Undefined if nothing, or if it is from a snapshot. */
export function notesOn(condition: CompiledCondition): Readonly<Notes> | undefined {
  return notesByCondition.get(condition);
}

/** An expression with the spaces that the compiled one has lost, so that spans fit the file. */
export function writtenSource(
  document: unknown,
  path: Path,
  { source }: CompiledCondition,
): Condition {
  const written = path.reduce(
    (inner, step) => (inner as Record<string, unknown> | undefined)?.[step],
    document,
  );
  return typeof written === 'string' ? written : source;
}

/** Compiles the conditions of one document. */
export class ConditionCompiler {
  readonly #variables: VariableTypes;
  readonly #resolver: VariableResolver;
  readonly #report: Report;
  #notes: Notes = { unguardedReads: [], hasError: false };

  constructor(variables: VariableTypes, report: Report, resolver = declaredVariables(variables)) {
    this.#variables = variables;
    this.#resolver = resolver;
    this.#report = (finding) => {
      this.#notes.hasError ||= DIAGNOSTIC_CODES[finding.code] === 'error';
      report(finding);
    };
  }

  compile(condition: Condition, path: Path, result: ExpressionResult = 'bool'): CompiledCondition {
    const notes: Notes = { unguardedReads: [], hasError: false };
    this.#notes = notes;
    const compiled =
      typeof condition === 'string'
        ? // A block scalar ends in a line break, which should not make it a different policy.
          { source: condition.trim(), lowered: this.#lowerCel(condition, path, result) }
        : { source: condition, lowered: this.#lower(condition, path) };
    if (notes.hasError || notes.unguardedReads.length > 0) notesByCondition.set(compiled, notes);
    return compiled;
  }

  /** An expression that says whose counter a request uses. */
  compileKey(source: string, path: Path): CompiledCondition {
    return this.compile(source, path, 'key');
  }

  #lower(condition: Condition, path: Path): Expression {
    if (typeof condition === 'boolean') return { kind: 'literal', value: condition };
    if (typeof condition === 'string') return this.#lowerCel(condition, path);
    if (!this.#hasOneForm(condition, path)) return PLACEHOLDER;

    const { all, any, not, field = '' } = condition;
    const lowerEach = (conditions: readonly Condition[], key: string): Expression[] =>
      conditions.map((one, at) => this.#lower(one, [...path, key, at]));
    if (all) return joined('and', lowerEach(all, 'all'));
    if (any) return joined('or', lowerEach(any, 'any'));
    if (not !== undefined) return { kind: 'not', operand: this.#lower(not, [...path, 'not']) };
    const comparison = { ...condition, field };
    const scope = { variables: this.#variables, resolver: this.#resolver, report: this.#report };
    return joined('and', lowerFieldTests(comparison, path, scope));
  }

  #lowerCel(source: string, path: Path, result: ExpressionResult = 'bool'): Expression {
    const { lowered, problems, unguardedReads } = compileCondition(source, this.#resolver, result);
    for (const { start, end, ...problem } of problems) {
      this.#report({ ...problem, path, span: { start, end } });
    }
    for (const { start, end, path: field } of unguardedReads) {
      this.#notes.unguardedReads.push({ field, path, span: { start, end } });
    }
    return lowered ?? PLACEHOLDER;
  }

  #hasOneForm(condition: StructuredCondition, path: Path): boolean {
    const [form, secondForm] = FORMS.filter((name) => condition[name] !== undefined);
    const [operator] = operatorsOf(condition);
    const refuse = (message: string, help: string): false => {
      this.#report({ code: 'invalid-value', path, message, help });
      return false;
    };
    if (secondForm) {
      return refuse(`a condition has both ${form} and ${secondForm}`, 'list them under all or any');
    }
    if (operator && form !== 'field') return refuse(`${operator} has no field`, 'add field: NAME');
    if (!form) return refuse('the condition is empty', `give one of ${FORMS.join(', ')}`);
    if (form === 'field' && !operator) {
      return refuse('the field is not compared', `add one of ${FIELD_OPERATORS.join(', ')}`);
    }
    return true;
  }
}

function joined(kind: 'and' | 'or', operands: Expression[]): Expression {
  return operands.length === 1 ? (operands[0] as Expression) : { kind, operands };
}
