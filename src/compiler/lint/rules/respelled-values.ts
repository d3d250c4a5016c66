// YAML reads `02134` as 2134 and `1.10` as 1.1. That is harmless in a quantity, and wrong in a
// postcode or a version.

import { isObject, type Path } from '../../../base/json.ts';
import type { DocumentKind } from '../../../model/schema/documents.ts';
import type { InputDocument } from '../../finding.ts';
import type { LintProject } from '../project.ts';
import { type Constant, comparedValues, constantsOf, spotOfConstant } from '../terms/constants.ts';
import { declaredDepthOf, type Field, fieldsOf } from '../terms/fields.ts';
import type { Spot } from '../terms/spots.ts';
import { isStructured, type Term } from '../terms/term.ts';
import { SchemaTypes } from './schema-types.ts';
import { subschemasOf } from './written-schemas.ts';

/** Nobody writes a quantity in these ways. */
const NOT_A_QUANTITY = /^(?:[-+]?0\d|0[xo]|\+\d{6}|\d{3,}[eE]\d+$|\d+[eE]\d{2,}$|~$)/;
const QUANTITY_NAME =
  /amount|price|cost|total|fee|balance|budget|limit|cap$|max|min|rate|ratio|score|weight|threshold|temperature|top_?p|percent|factor|discount|tax|lat|lon|size|count$|quantity|confidence/i;

/** Where each kind has data that is sent on or compared. `*` is each item of a list. */
const DATA_PATHS: Partial<Record<DocumentKind, readonly string[]>> = {
  Policy: ['action.set', 'action.body'],
  Schedule: ['action.payload', 'action.metadata'],
  Template: ['payload'],
  Workflow: ['steps.*.payload'],
  Variable: ['value'],
  Test: ['cases.*.request', 'cases.*.steps.*.request'],
};

export class RespelledValues {
  readonly #project: LintProject;
  readonly #schemas: SchemaTypes;

  constructor(project: LintProject) {
    this.#project = project;
    this.#schemas = new SchemaTypes(project);
  }

  /** A value that a field is tested against for equality, also one in a Variable. */
  checkComparison(term: Term): void {
    const isStructuredContains = term.operator === 'contains' && isStructured(term);
    const mayBeRespelled = isStructured(term)
      ? term.site.input.respelled
      : !this.#project.variables.isEmpty;
    if (!mayBeRespelled) return;
    const [left, right] = term.args as [Term, Term];
    const sides = isStructuredContains
      ? [[left, constantsOf(right)] as const]
      : comparedValues(term);
    for (const [side, constants] of sides) {
      const [field] = fieldsOf(side);
      if (!field || constants.length === 0 || this.#isNumber(field)) continue;
      const isQuantity = QUANTITY_NAME.test(field.at(-1) ?? '');
      for (const constant of this.#project.unseen(`spelling ${isQuantity}`, constants)) {
        if (typeof constant.value === 'string' || !inputOf(constant).respelled) continue;
        const spot = spotOfConstant(constant);
        if (!spot.span) this.#checkTree(constant.value, spot, () => isQuantity);
      }
    }
  }

  checkData(kind: DocumentKind, input: InputDocument): void {
    if (!input.respelled || !isObject(input.value)) return;
    // What a Variable's number is for shows only where it is compared.
    const isQuantity = (path: Path): boolean =>
      kind === 'Variable' ||
      kind === 'Test' ||
      QUANTITY_NAME.test(String(path.findLast((key) => typeof key === 'string')));
    for (const steps of DATA_PATHS[kind] ?? []) {
      for (const [value, path] of valuesAt(input.value, steps.split('.'), [])) {
        this.#checkTree(value, { input, path }, isQuantity);
      }
    }
    if (kind !== 'Schema') return;
    for (const [schema, path] of subschemasOf(input.value.schema, ['schema'])) {
      if (schema.type === 'number' || schema.type === 'integer') continue;
      for (const keyword of ['enum', 'const']) {
        this.#checkTree(schema[keyword], { input, path: [...path, keyword] }, () =>
          isQuantity(path),
        );
      }
    }
  }

  /** A declared field has one type, and a value of another has a diagnostic of its own. */
  #isNumber(field: Field): boolean {
    const isDeclared = declaredDepthOf(field) === field.length;
    return (
      (isDeclared && ['cost', 'now', 'response'].includes(field[0] ?? '')) ||
      this.#schemas.saysNumber(field)
    );
  }

  #checkTree(value: unknown, spot: Spot, isQuantity: (path: Path) => boolean): void {
    const { input, path } = spot;
    if (typeof value === 'object' && value !== null) {
      for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
        if (typeof inner !== 'string')
          this.#checkTree(inner, { input, path: [...path, key] }, isQuantity);
      }
      return;
    }
    // Null is how a header is removed.
    if (!input.respelled?.has(value) || (value === null && path.includes('headers'))) return;
    const written = input.sourceOf?.(path) ?? '';
    if (!/^[\w.+~-]+$/.test(written) || written === String(value)) return;
    const mayBeMeant = typeof value !== 'number' || value === 0 || isQuantity(path);
    if (mayBeMeant && !hasTextBeside(spot) && !NOT_A_QUANTITY.test(written)) return;
    const what = typeof value === 'number' ? `the number ${value}` : String(value);
    this.#project.report(spot, {
      code: 'respelled-value',
      message: `YAML reads ${written} as ${what}, not as text`,
      help: `write "${written}" for the text, or ${value} if that is meant`,
    });
  }
}

function inputOf({ source }: Constant): InputDocument {
  if ('node' in source) return source.site.input;
  return 'input' in source ? source.input : inputOf(source);
}

/** Whether it is an item of a list of texts, as far as its neighbours tell. */
function hasTextBeside({ input, path }: Spot): boolean {
  const at = path.at(-1);
  if (typeof at !== 'number') return false;
  const list = path
    .slice(0, -1)
    .reduce((outer, key) => Reflect.get(outer as object, key), input.value);
  return (list as unknown[])
    .slice(Math.max(0, at - 10), at + 10)
    .some((one) => typeof one === 'string');
}

function* valuesAt(
  value: unknown,
  [step, ...rest]: readonly string[],
  path: Path,
): Generator<[unknown, Path]> {
  if (step === undefined) yield [value, path];
  else if (isObject(value)) yield* valuesAt(value[step], rest, [...path, step]);
  else if (Array.isArray(value)) {
    for (const [at, item] of value.entries()) yield* valuesAt(item, rest, [...path, at]);
  }
}
