// Checks documents and requests against our JSON Schemas with Ajv, and turns its errors into
// messages that name the field and suggest a fix.

import type { ErrorObject } from 'ajv';
import { BylawError } from '../../base/errors.ts';
import { isLargeInteger, stringifyExactJson } from '../../base/exact-json.ts';
import { describeType, formatPath, isObject, type Path } from '../../base/json.ts';
import { closestWord, formatCount, quote, suggest } from '../../base/text.ts';
import type { Problem } from '../diagnostic.ts';
import { CONCEAL_MARK, SECRET_MARK } from '../schema/secret.ts';
import { compileSchema } from './compile-schema.ts';

export interface SchemaProblem extends Problem {
  readonly path: Path;
  /** The key is at fault, not its value. */
  readonly onKey?: boolean;
  /** For an unknown field, the known one that it is probably a misspelling of. */
  readonly meant?: string | undefined;
}

export type SchemaValidator = (value: unknown) => readonly SchemaProblem[];

const NO_PROBLEMS: readonly SchemaProblem[] = Object.freeze([]);
const MAX_PROBLEMS = 100;

/** Compiles the schema on first use, so that a command pays only for the schemas that it needs. */
export function validatorFor(schema: object): SchemaValidator {
  const errorsOf = compileSchema(schema);
  return (value) => {
    let found = errorsOf(value);
    while (found && roundQuantities(found, value)) found = errorsOf(value);
    if (!found) return NO_PROBLEMS;
    const errors = outsideConcealed(found).filter(({ keyword }) => keyword !== 'if');
    return firstForEachField(errors.slice(0, MAX_PROBLEMS).map((one) => explain(one, value)));
  };
}

/**
 * A field that a schema calls a number, such as `cost`, is a quantity that code calculates with. So
 * a large integer there is replaced, in place, by the nearest double. True if any was.
 */
function roundQuantities(errors: readonly ErrorObject[], root: unknown): boolean {
  let hasRounded = false;
  for (const { keyword, params, data, instancePath } of errors) {
    if (keyword !== 'type' || !isLargeInteger(data) || instancePath === '') continue;
    if (![params.type].flat().some((type) => type === 'number' || type === 'integer')) continue;
    const path = toPath(instancePath, root);
    const holder = path
      .slice(0, -1)
      .reduce((outer, step) => Reflect.get(outer, step), root as object);
    if (Reflect.set(holder, path.at(-1) as string | number, Number(data))) hasRounded = true;
  }
  return hasRounded;
}

/** A VALIDATION_ERROR that lists each field at fault. */
export function validationError(problems: readonly SchemaProblem[]): BylawError {
  const causes = problems
    .slice(0, MAX_PROBLEMS)
    .map(({ path, message, help }): [string, string] => [
      formatPath(path) || 'body',
      `${message} (${help})`,
    ]);
  const summary = causes.slice(0, 3).map(([, cause]) => cause);
  return new BylawError('VALIDATION_ERROR', summary.join('; '), {
    fields: Object.fromEntries(causes),
  });
}

/** What is wrong inside a concealed field cannot be said without repeating a part of it. */
function outsideConcealed(errors: ErrorObject[]): ErrorObject[] {
  const isConcealed = (error: ErrorObject): boolean => Boolean(error.parentSchema?.[CONCEAL_MARK]);
  const pointers = new Set(errors.filter(isConcealed).map(({ instancePath }) => instancePath));
  if (pointers.size === 0) return errors;
  const isInside = (pointer: string): boolean =>
    pointers.has(pointer) || (pointer !== '' && isInside(pointer.replace(/\/[^/]*$/, '')));
  return errors.filter((error) => isConcealed(error) || !isInside(error.instancePath));
}

function concealedProblem({ parentSchema }: ErrorObject, path: Path): SchemaProblem {
  const help: string = parentSchema?.[CONCEAL_MARK];
  const field = formatPath(path);
  return parentSchema?.[SECRET_MARK]
    ? { code: 'plain-secret', path, message: `${field} must name a secret or be encrypted`, help }
    : { code: 'invalid-value', path, message: `${field} is not valid`, help };
}

function firstForEachField(problems: SchemaProblem[]): SchemaProblem[] {
  const seen = new Set<string>();
  return problems.filter(({ path }) => {
    const field = formatPath(path);
    return !seen.has(field) && seen.add(field);
  });
}

function toPath(pointer: string, root: unknown): Path {
  let value = root;
  return pointer
    .split('/')
    .slice(1)
    .map((escaped) => {
      const key = escaped.replaceAll('~1', '/').replaceAll('~0', '~');
      const step = Array.isArray(value) ? Number(key) : key;
      value = (value as Record<string, unknown>)[key];
      return step;
    });
}

function explain(error: ErrorObject, root: unknown): SchemaProblem {
  const path = toPath(error.instancePath, root);
  if (error.parentSchema?.[CONCEAL_MARK]) return concealedProblem(error, path);
  if (error.keyword === 'additionalProperties') return unknownField(error, path);
  if (error.keyword === 'required') return missingField(error, path);
  const subject = path.length > 0 ? formatPath(path) : 'the top level';
  const [complaint, help] = describeInvalid(error);
  return { code: 'invalid-value', path, message: `${subject} ${complaint}`, help };
}

function unknownField(error: ErrorObject, path: Path): SchemaProblem {
  const field = String(error.params.additionalProperty);
  const known = Object.keys(error.parentSchema?.properties ?? {});
  // YAML splits an unquoted expression at ": ", and inside braces at "," too.
  const help = /[\s()"'=<>?]/.test(field)
    ? 'if this is part of an expression or a text, put all of it in quotes'
    : suggest(field, known, `the fields here are ${known.join(', ')}`);
  const message = `unknown field ${quote(field)}`;
  const meant = closestWord(field, known);
  return { code: 'unknown-field', path: [...path, field], onKey: true, meant, message, help };
}

function missingField(error: ErrorObject, path: Path): SchemaProblem {
  const field = String(error.params.missingProperty);
  const schema: { enum?: string[]; description?: string } =
    error.parentSchema?.properties?.[field] ?? {};
  const meaning = schema.enum?.join(' or ') ?? schema.description?.replace(/\.$/, '');
  const help = meaning ? `add ${field}: ${meaning[0]?.toLowerCase()}${meaning.slice(1)}` : 'add it';
  const message = `missing field ${quote(field)}`;
  return { code: 'missing-field', path: [...path, field], message, help };
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'a string',
  number: 'a number',
  integer: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
};

/** The complaint, which follows the name of the field, and the hint. */
function describeInvalid({ keyword, params, data, parentSchema }: ErrorObject): [string, string] {
  const limit = formatCount(Number(params.limit));
  switch (keyword) {
    case 'type': {
      const types: string[] = [params.type].flat();
      const wanted = types.map((type) => TYPE_NAMES[type] ?? type).join(' or ');
      const got =
        typeof data === 'number' || isLargeInteger(data) ? String(data) : describeType(data);
      return [`must be ${wanted}, not ${got}`, typeHint(types, data, parentSchema?.enum)];
    }
    case 'enum': {
      const allowed: string[] = params.allowedValues;
      const help = suggest(String(data), allowed, `use ${allowed.join(', ')}`);
      return [`cannot be ${quote(String(data))}`, help];
    }
    case 'pattern':
      return [
        `cannot be ${quote(String(data))}`,
        parentSchema?.patternErrorMessage ?? `it must match ${params.pattern}`,
      ];
    case 'minimum':
      return [`must be at least ${limit}`, 'use a larger number'];
    case 'maximum':
      return [`must be at most ${limit}`, 'use a smaller number'];
    case 'maxLength':
      return [`is longer than the limit of ${limit} characters`, 'shorten it'];
    case 'maxItems':
      return [`has more than the limit of ${limit} items`, 'shorten the list'];
    case 'maxProperties':
      return [`has more than the limit of ${limit} entries`, 'remove some'];
    case 'minLength':
    case 'minItems':
    case 'minProperties':
      return Number(params.limit) === 1
        ? ['must not be empty', 'fill it in, or leave it out']
        : [`is shorter than ${limit}`, 'add to it'];
    case 'uniqueItems':
      return [`lists ${stringifyExactJson((data as unknown[])[params.i])} twice`, 'remove one'];
    default:
      return ['is not valid', parentSchema?.description ?? 'see the schema'];
  }
}

function typeHint(types: string[], data: unknown, allowed: string[] | undefined): string {
  if (allowed) return `use ${allowed.join(', ')}`;
  if (data === null) return 'give it a value, or leave it out';
  if (typeof data === 'string') {
    if (types.includes('boolean')) {
      if (/^(no?|off|false|0)$/i.test(data)) return 'did you mean false?';
      if (/^(y|yes|on|true|1)$/i.test(data)) return 'did you mean true?';
    }
    if (types.includes('object') && /^\s*\{/.test(data)) {
      return 'this is JSON text: parse it first, and give the map itself';
    }
    if (types.includes('array')) return 'put it in square brackets';
    if (types.includes('number') || types.includes('integer')) {
      return 'write plain digits, without quotes, units or separators';
    }
  }
  if (types.includes('string') && !isObject(data) && !Array.isArray(data))
    return 'put it in quotes';
  return `write ${TYPE_NAMES[types[0] ?? ''] ?? 'another value'} here`;
}
