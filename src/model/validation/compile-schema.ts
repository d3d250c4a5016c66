import { Ajv, type ErrorObject, type SchemaValidateFunction, type ValidateFunction } from 'ajv';
import { isObject } from '../../base/json.ts';
import { CONDITION_DEFINITIONS } from '../schema/condition.ts';
import { TAGGED_UNION, type TaggedUnion } from './fields.ts';

/** Gives the errors of a value, or undefined if it is valid. */
export type CompiledSchema = (value: unknown) => ErrorObject[] | undefined;

type Union = (value: Record<string, unknown>) => ErrorObject[] | undefined;

const UNION = 'lazyUnion';
const SHARED = 'shared';
const MAX_ERRORS = 1000;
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
    try {
      return validate(value) ? undefined : (validate.errors ?? []).flatMap(unwrap);
    } catch (thrown) {
      if (Array.isArray(thrown)) return (thrown as ErrorObject[]).flatMap(unwrap);
      throw thrown;
    }
  };
}

/**
 * Ajv gives the first error or all of them, and all those of a long list would fill the heap. So
 * wherever its code counts errors, it is made to throw the ones it has once they are enough.
 * This depends on the text that Ajv generates, so package.json pins its version.
 */
function stopAtManyErrors(code: string): string {
  const stop = `$&if(errors>${MAX_ERRORS})throw vErrors;`;
  return code.replace(/\berrors(\+\+| = vErrors\.length);/g, stop);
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
    code: { optimize: false, process: stopAtManyErrors },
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
