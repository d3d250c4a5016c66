import { isWithin } from '../../../base/field-path.ts';
import { groupBySubject, subjectOf } from '../../../model/policy/json-schema.ts';
import {
  ANY_SHAPE,
  type JsonKind,
  type JsonShape,
  mergeShapes,
  shapeOfSchema,
  unionOfShapes,
} from '../../../model/policy/json-shape.ts';
import type { Described } from '../../../model/schema/request-schema.ts';
import type { CompiledRequestSchema } from '../../../model/snapshot/snapshot.ts';
import type { LintProject } from '../project.ts';
import { ANY_VALUE, type Field, MEMBER } from '../terms/fields.ts';

/** A field, and the kinds of value that its use can judge. */
export interface TypeNeed {
  readonly field: Field;
  readonly kinds: readonly JsonKind[];
}

function shapeBelow({ kinds, keys, items = ANY_SHAPE }: JsonShape, step: string): JsonShape {
  if (step !== MEMBER && step !== ANY_VALUE)
    return keys?.shapes.get(step) ?? keys?.others ?? ANY_SHAPE;
  const values = keys?.others ? [keys.others] : [...(keys?.shapes.values() ?? [ANY_SHAPE])];
  const ofMap = step === MEMBER ? [{ kinds: ['string'] } as const] : values;
  const shapes = [
    ...(kinds.includes('list') ? [items] : []),
    ...(kinds.includes('map') ? ofMap : []),
  ];
  return unionOfShapes(shapes) ?? ANY_SHAPE;
}

/** What the project's Schemas say of single fields. */
export class SchemaTypes {
  readonly #bySubject: ReadonlyMap<string, readonly CompiledRequestSchema[]>;
  readonly #shapes = new Map<CompiledRequestSchema, JsonShape>();

  constructor(project: LintProject) {
    this.#bySubject = groupBySubject(
      Array.from(project.declared('Schema').values(), ({ compiled }) => compiled),
    );
  }

  describing(subject: Described): readonly CompiledRequestSchema[] {
    return this.#bySubject.get(JSON.stringify(subject)) ?? [];
  }

  /** What the field can be, besides null, in a request that matches all of these schemas. */
  kindsOf(field: Field, schemas: readonly CompiledRequestSchema[]): readonly JsonKind[] {
    const shapes = schemas.map((one) => {
      if (!this.#shapes.has(one)) this.#shapes.set(one, shapeOfSchema(one.schema, false));
      const keys = field.slice(subjectOf(one.describes).path.length);
      return { kinds: keys.reduce(shapeBelow, this.#shapes.get(one) as JsonShape).kinds };
    });
    return shapes.reduce(mergeShapes, ANY_SHAPE).kinds.filter((kind) => kind !== 'null');
  }

  saysNumber(field: Field): boolean {
    return [...this.#bySubject.values()].some(
      (schemas) =>
        schemas[0] &&
        isWithin(field, subjectOf(schemas[0].describes).path) &&
        this.kindsOf(field, schemas).join() === 'double',
    );
  }
}

const TYPE_NAMES: Readonly<Record<JsonKind, string>> = {
  null: '"null"',
  bool: 'boolean',
  double: 'number',
  string: 'string',
  list: 'array',
  map: 'object',
};

export function formatTypes(kinds: readonly JsonKind[]): string {
  const names = kinds.map((kind) => TYPE_NAMES[kind]);
  return names.length === 1 ? names.join() : `[${names.join(', ')}]`;
}

export const yamlName = (name: string): string =>
  /^(?!(?:true|false|null)$)[a-z][\w.-]*$/i.test(name) ? name : JSON.stringify(name);

/**
 * A schema in flow style for needs whose fields start at its root. Unless `isOpen`, it leaves
 * undeclared keys to the Schemas that it merges with.
 */
export function formatSchema(needs: readonly TypeNeed[], isOpen: boolean): string {
  const steps = [...new Set(needs.flatMap(({ field }) => field.slice(0, 1)))];
  const below = (...wanted: string[]): string =>
    formatSchema(
      needs.flatMap(({ field: [step = '', ...rest], kinds }) =>
        wanted.includes(step) ? [{ field: rest, kinds }] : [],
      ),
      true,
    );
  const keys = steps.filter((step) => step !== MEMBER && step !== ANY_VALUE);
  const own = needs.find(({ field }) => field.length === 0)?.kinds ?? ['list', 'map'];
  const kinds: readonly JsonKind[] =
    keys.length > 0
      ? ['map']
      : steps.includes(MEMBER) && needs.some(({ field }) => field.length > 1)
        ? ['list']
        : own;
  const parts = [`type: ${formatTypes(kinds)}`];
  if (keys.length > 0)
    parts.push(
      `properties: { ${keys.map((key) => `${yamlName(key)}: ${below(key)}`).join(', ')} }`,
    );
  if (kinds.includes('list') && steps.length > 0) parts.push(`items: ${below(MEMBER, ANY_VALUE)}`);
  if (kinds.includes('map') && steps.includes(ANY_VALUE))
    parts.push(`additionalProperties: ${below(ANY_VALUE)}`);
  else if (kinds.includes('map') && isOpen) parts.push('additionalProperties: true');
  return `{ ${parts.join(', ')} }`;
}
