// Compiles conditions, in CEL or in the structured form, into the one lowered form that a snapshot
// stores.

import type { Path } from '../../base/json.ts';
import { compileCondition } from '../../cel/compile.ts';
import type { Span } from '../../model/diagnostic.ts';
import { type Expression, FIELD_OPERATORS } from '../../model/policy/expression.ts';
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

/** Stands in for what did not compile. No snapshot is written in that case. */
const PLACEHOLDER: Expression = { kind: 'literal', value: false };
const FORMS = ['all', 'any', 'not', 'field'] as const;

/** Compiles the conditions of one document. */
export class ConditionCompiler {
  readonly unguardedReads: UnguardedRead[] = [];
  readonly #variables: VariableTypes;
  readonly #report: Report;

  constructor(variables: VariableTypes, report: Report) {
    this.#variables = variables;
    this.#report = report;
  }

  compile(condition: Condition, path: Path): CompiledCondition {
    // A block scalar ends in a line break, which should not make it a different policy.
    const source = typeof condition === 'string' ? condition.trim() : condition;
    return { source, lowered: this.#lower(condition, path) };
  }

  /** An expression that says whose counter a request uses. */
  compileKey(source: string, path: Path): CompiledCondition {
    return { source: source.trim(), lowered: this.#lowerCel(source, path, 'key') };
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
    return joined('and', lowerFieldTests(comparison, path, this.#variables, this.#report));
  }

  #lowerCel(source: string, path: Path, result: 'bool' | 'key' = 'bool'): Expression {
    const { lowered, problems, unguardedReads } = compileCondition(source, this.#variables, result);
    for (const { start, end, ...problem } of problems) {
      this.#report({ ...problem, path, span: { start, end } });
    }
    for (const { start, end, path: field } of unguardedReads) {
      this.unguardedReads.push({ field, path, span: { start, end } });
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
