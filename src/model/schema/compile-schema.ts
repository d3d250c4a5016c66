import { Ajv, type ErrorObject, type SchemaValidateFunction, type ValidateFunction } from 'ajv';
import { isObject } from '../json.ts';
import { CONDITION_DEFINITIONS } from './condition.ts';
import { TAGGED_UNION, type TaggedUnion } from './fields.ts';

/** Gives the errors of a value, or undefined if it is valid. */
export type CompiledSchema = (value: unknown) => ErrorObject[] | undefined;

type Union = (value: Record<string, unknown>) => ErrorObject[] | undefined;

const UNION = 'lazyUnion';
const SHARED = 'shared';
const unions: Union[] = [];
let ajv: Ajv | undefined;

/**
 * Compiles a schema on first use, and each variant of a tagged union only when a value has its
 * tag: compiling every check, action and provider would take longer than most commands do.
 */
export function compileSchema(schema: object): CompiledSchema {
  let validate: ValidateFunction | undefined;
  return (value) => {
    ajv ??= createAjv();
    validate ??= ajv.compile(deferUnions(schema) as object);
    return validate(value) ? undefined : (validate.errors ?? []).flatMap(unwrap);
  };
}

function createAjv(): Ajv {
  const validate: SchemaValidateFunction = (union: number, value: Record<string, unknown>) => {
    const errors = unions[union]?.(value);
    // Ajv overwrites the `data` of a keyword's own errors, so the variant's travel inside one.
    if (errors) validate.errors = [{ keyword: UNION, params: { errors } }];
    return !errors;
  };
  return new Ajv({
    allErrors: true,
    verbose: true,
    strict: false,
    strictNumbers: true,
    validateSchema: false,
    meta: false,
    messages: false,
    code: { optimize: false },
    keywords: [{ keyword: UNION, type: 'object', validate }],
    schemas: { [SHARED]: { definitions: CONDITION_DEFINITIONS } },
  });
}

function unwrap(error: ErrorObject): ErrorObject[] {
  if (error.keyword !== UNION) return [error];
  return (error.params.errors as ErrorObject[]).map((inner) => ({
    ...inner,
    instancePath: error.instancePath + inner.instancePath,
  }));
}

function deferUnions(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(deferUnions);
  if (!isObject(schema)) return schema;
  const { [TAGGED_UNION]: union } = schema as { [TAGGED_UNION]?: TaggedUnion };
  const entries = Object.entries(schema).map(([keyword, value]) => {
    if (keyword === '$ref') return [keyword, `${SHARED}${value}`];
    if (keyword === 'allOf' && union) return [UNION, unions.push(compileUnion(union)) - 1];
    return [keyword, deferUnions(value)];
  });
  return Object.fromEntries(entries);
}

function compileUnion({ tag, variants }: TaggedUnion): Union {
  const compiled = new Map<unknown, CompiledSchema>(
    Object.entries(variants).map(([name, variant]) => [name, compileSchema(variant)]),
  );
  return (value) => compiled.get(value[tag])?.(value);
}
