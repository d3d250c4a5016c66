import { isObject, type Path } from '../../base/json.ts';
import { type SchemaValidator, validatorFor } from '../validation/validate.ts';
import { PolicySchema } from './policy.ts';
import { CONCEAL_MARK, SECRET_MARK, type SecretReference } from './secret.ts';

interface Schema {
  readonly [SECRET_MARK]?: true;
  readonly [CONCEAL_MARK]?: string;
  readonly $ref?: string;
  readonly definitions?: Readonly<Record<string, Schema>>;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly patternProperties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | boolean;
  readonly items?: Schema;
  readonly allOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly if?: Schema;
  readonly then?: Schema;
  readonly else?: Schema;
}

interface Visit {
  readonly schema: Schema;
  readonly value: unknown;
  readonly path: Path;
}

export interface SecretField {
  readonly path: Path;
  readonly reference: SecretReference;
}

const concealing = new WeakMap<object, boolean>();
const validators = new WeakMap<object, SchemaValidator>();

/** Whether a document of this schema can hold a secret, rightly or by mistake. */
export function mayHoldSecrets(schema: object): boolean {
  if (!concealing.has(schema)) {
    concealing.set(schema, JSON.stringify(schema).includes(`"${CONCEAL_MARK}":`));
  }
  return concealing.get(schema) === true;
}

/** Of policies, only one with an `oauth` check does. The others are many, and are shown in full. */
export function documentMayHoldSecrets(schema: object, document: unknown): boolean {
  if (schema !== PolicySchema) return mayHoldSecrets(schema);
  if (!isObject(document)) return false;
  const check = isObject(document.check) ? document.check : {};
  return check.type === 'oauth' || 'clientSecret' in check || 'clientSecret' in document;
}

/** The secret fields of a valid document. Data that only looks like a reference is not one. */
export function secretFieldsIn(schema: object, document: unknown): SecretField[] {
  if (!documentMayHoldSecrets(schema, document)) return [];
  return [...walk(schema, { schema, value: document, path: [] }, false)]
    .filter((visit) => visit.schema[SECRET_MARK])
    .map(({ path, value }) => ({ path, reference: value as SecretReference }));
}

/** Where a document that may be invalid has, or could have, a secret in the clear. */
export function exposedPathsIn(schema: object, document: unknown): Path[] {
  return [...walk(schema, { schema, value: document, path: [] }, true)].flatMap(exposedAt);
}

function exposedAt({ schema, value, path }: Visit): Path[] {
  if (schema[CONCEAL_MARK]) return matches(schema, value) ? [] : [path];
  if (!isObject(value)) {
    const fitsList = Array.isArray(value) && schema.items !== undefined;
    return !fitsList && mayHoldSecrets(schema) ? [path] : [];
  }
  if (schema.additionalProperties !== false) return [];
  // An unknown field may be a secret field that is misspelt or wrongly indented.
  return Object.keys(value)
    .filter((key) => !schemaOfField(schema, key))
    .map((key) => [...path, key]);
}

function matches(schema: Schema, value: unknown): boolean {
  const validate = validators.get(schema) ?? validatorFor(schema);
  validators.set(schema, validate);
  return validate(value).length === 0;
}

/** Pairs each part of a value with the schemas that describe it. */
function* walk(root: Schema, visit: Visit, inDoubt: boolean): Generator<Visit> {
  yield visit;
  const { schema, value, path } = visit;
  if (schema[CONCEAL_MARK]) return;
  for (const branch of branchesOf(root, visit, inDoubt)) {
    yield* walk(root, { schema: branch, value, path }, inDoubt);
  }
  const isList = Array.isArray(value);
  if (!isList && !isObject(value)) return;
  for (const [key, child] of Object.entries(value)) {
    const inner = isList ? schema.items : schemaOfField(schema, key);
    if (!inner || child === undefined) continue;
    const step = isList ? Number(key) : key;
    yield* walk(root, { schema: inner, value: child, path: [...path, step] }, inDoubt);
  }
}

/** When no branch fits, as with a misspelt `type`, the author may have meant any of them. */
function branchesOf(root: Schema, { schema, value }: Visit, inDoubt: boolean): Schema[] {
  const fits = (branch: Schema): boolean => matches(branch, value);
  const all = schema.allOf ?? [];
  const choices = schema.anyOf ?? schema.oneOf ?? [];
  const branches = [
    ...all,
    ...(inDoubt && !choices.some(fits) ? choices : choices.filter(fits)),
    schema.if && (fits(schema.if) ? schema.then : schema.else),
    root.definitions?.[schema.$ref?.split('/').at(-1) ?? ''],
  ];
  if (inDoubt && !all.some((variant) => variant.if && fits(variant.if))) {
    branches.push(...all.map((variant) => variant.then));
  }
  return branches.filter((branch) => branch !== undefined);
}

function schemaOfField(schema: Schema, key: string): Schema | undefined {
  const { properties = {}, patternProperties = {}, additionalProperties } = schema;
  if (Object.hasOwn(properties, key)) return properties[key];
  const patterned = Object.entries(patternProperties).find(([pattern]) =>
    new RegExp(pattern, 'u').test(key),
  );
  return patterned?.[1] ?? (isObject(additionalProperties) ? additionalProperties : undefined);
}
