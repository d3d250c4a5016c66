import {
  type SchemaOptions,
  type Static,
  type TObject,
  type TOptional,
  type TProperties,
  type TSchema,
  type TString,
  type TUnsafe,
  Type,
} from '@sinclair/typebox';

export const API_VERSION = 'bylaw/v1';

/** One of a fixed set of strings, as a plain `enum`, which editors complete. */
export function oneOf<const Values extends readonly string[]>(
  values: Values,
  options: SchemaOptions = {},
): TUnsafe<Values[number]> {
  return Type.Unsafe<Values[number]>({ type: 'string', enum: values, ...options });
}

/** A map in which unknown fields are errors. */
export function fields<Properties extends TProperties>(
  properties: Properties,
  options: SchemaOptions = {},
): TObject<Properties> {
  return Type.Object(properties, { additionalProperties: false, ...options });
}

export function optionalText(description: string): TOptional<TString> {
  return Type.Optional(Type.String({ description }));
}

/** In an answer: RFC 3339, in UTC. */
export function timestamp(description?: string): TString {
  return Type.String({ format: 'date-time', ...(description && { description }) });
}

export function orNull(schema: TSchema, description: string): TSchema {
  return Type.Union([schema, Type.Null()], { description });
}

/** Unlike `anyOf`, a conditional reports only the errors of the branch that the author meant. */
export function conditional(test: object, matching: object, otherwise?: object): object {
  // biome-ignore lint/suspicious/noThenProperty: a JSON Schema keyword
  return { if: test, then: matching, ...(otherwise && { else: otherwise }) };
}

/** Marks the schema of a tagged union. Being a symbol, it is in no published schema. */
export const TAGGED_UNION: unique symbol = Symbol('tagged union');

export interface TaggedUnion {
  readonly tag: string;
  readonly variants: Readonly<Record<string, object>>;
}

/** One of several maps, told apart by the field `tag`. */
export function taggedUnion<Variants extends Record<string, TSchema>>(
  tag: string,
  variants: Variants,
  description: string,
): TUnsafe<Static<Variants[keyof Variants]>> {
  return Type.Unsafe<Static<Variants[keyof Variants]>>({
    [TAGGED_UNION]: { tag, variants } satisfies TaggedUnion,
    type: 'object',
    description,
    required: [tag],
    properties: { [tag]: { type: 'string', enum: Object.keys(variants), description } },
    allOf: Object.entries(variants).map(([name, variant]) =>
      conditional({ required: [tag], properties: { [tag]: { const: name } } }, variant),
    ),
  });
}

export function documentName(description: string): TUnsafe<string> {
  return Type.Unsafe<string>({
    type: 'string',
    description,
    pattern: '^[a-z0-9_.-]+$',
    patternErrorMessage: 'use lower-case letters, digits, "-", "_" and "."',
    maxLength: 200,
  });
}

/** The fields that every document starts with. */
export function header<const Kind extends string>(kind: Kind) {
  return {
    apiVersion: oneOf([API_VERSION], { description: 'The version of the document format.' }),
    kind: oneOf([kind], { description: 'What this document is.' }),
    name: documentName('Unique within its kind. Other documents refer to it by this name.'),
    description: optionalText('What this document is for.'),
  };
}
