import type { TObject } from '@sinclair/typebox';
import type { FastifySchemaCompiler } from 'fastify';
import { type BylawError, invalidField } from '../base/errors.ts';
import { quote, suggest } from '../base/text.ts';
import { withoutNulls } from '../model/validation/optional-nulls.ts';
import { validationError, validatorFor } from '../model/validation/validate.ts';

/** Checks a part of a request. Unlike Fastify's own validator, it coerces and strips nothing. */
export const compileRequestValidator: FastifySchemaCompiler<unknown> = (part) => {
  const schema = part.schema as TObject;
  const validate = validatorFor(schema);
  const isQuery = part.httpPart === 'querystring';
  const mayBeEmpty = isQuery && !schema.required?.length;
  return (data: unknown) => {
    if (mayBeEmpty && isEmpty(data as object)) return true;
    const error = isQuery ? readQuery(data as Record<string, unknown>, schema) : undefined;
    if (error) return { error };
    const problems = validate(data);
    return problems.length === 0 || { error: validationError(problems) };
  };
};

/** Reads an optional field of the body that is null as absent. */
export const compileNullTolerantValidator: FastifySchemaCompiler<unknown> = (part) => {
  const validate = compileRequestValidator(part);
  if (part.httpPart !== 'body') return validate;
  return (data: unknown) => {
    const value = withoutNulls(part.schema as TObject, data);
    const result = validate(value);
    return result === true ? { value } : result;
  };
};

function isEmpty(query: object): boolean {
  for (const _ in query) return false;
  return true;
}

/** A URL holds only text, so this converts booleans and integers in place. */
function readQuery(query: Record<string, unknown>, schema: TObject): BylawError | undefined {
  for (const name in query) {
    const text = query[name];
    if (!Object.hasOwn(schema.properties, name)) return unknownParameter(name, schema);
    if (typeof text !== 'string') return invalidField(name, `${name} must be given only once`);
    const type: unknown = schema.properties[name]?.type;
    if (type === 'boolean' && (text === 'true' || text === 'false')) query[name] = text === 'true';
    if (type === 'integer' && /^-?\d{1,15}$/.test(text)) query[name] = Number(text);
  }
  return undefined;
}

function unknownParameter(name: string, schema: TObject): BylawError {
  const known = Object.keys(schema.properties);
  const hint = suggest(name, known, `this route takes ${known.join(', ') || 'none'}`);
  return invalidField(name, `unknown query parameter ${quote(name)} (${hint})`);
}
