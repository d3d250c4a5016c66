import { formatPath, type Path } from '../../base/json.ts';
import { quote } from '../../base/text.ts';
import { groupBySubject, subjectOf } from '../../model/policy/json-schema.ts';
import {
  ANY_SHAPE,
  describeKinds,
  type JsonShape,
  mergeShapes,
  shapeOfSchema,
} from '../../model/policy/json-shape.ts';
import type { RequestSchemaDocument } from '../../model/schema/request-schema.ts';
import type { CompiledRequestSchema } from '../../model/snapshot/snapshot.ts';
import type { Declared, Report, ValidFields } from '../finding.ts';
import { compileJsonSchema } from './json-schema.ts';

export function compileRequestSchema(
  document: ValidFields<RequestSchemaDocument>,
  report: Report,
): CompiledRequestSchema {
  const { name, description, describes = 'metadata', action = 'block' } = document;
  const schema = compileJsonSchema(document.schema ?? {}, ['schema'], report);
  const { kinds } = shapeOfSchema(schema, false);
  if (!kinds.includes('map')) {
    report({
      code: 'invalid-value',
      path: ['schema', 'type'],
      message: `${subjectOf(describes).path.join('.')} is always a map, so no request would match`,
      help: 'write type: object, and describe the fields under properties',
    });
  }
  return { name, description, describes, schema, action };
}

/** Schemas of one subject merge, so no two may give a key different types. */
export function checkSchemaConflicts(
  schemas: ReadonlyMap<string, Declared<CompiledRequestSchema>>,
): void {
  const whole = [...schemas.values()].filter(({ partial }) => !partial);
  for (const group of groupBySubject(whole.map(({ compiled }) => compiled)).values()) {
    const declarations = new Map<string, Declaration>();
    for (const { name, schema, describes } of group) {
      const report = schemas.get(name)?.input.report as Report;
      const field = subjectOf(describes).path;
      declare(
        shapeOfSchema(schema, false),
        { field, written: ['schema'] },
        { name, report, declarations },
      );
    }
  }
}

interface Declaration {
  readonly schema: string;
  readonly kinds: string;
  readonly shape: JsonShape;
}

interface Place {
  readonly field: Path;
  /** In the document, as far as no `$ref` or `anyOf` is in between. */
  readonly written: Path;
}

interface Merge {
  readonly name: string;
  readonly report: Report;
  readonly declarations: Map<string, Declaration>;
}

function declare(shape: JsonShape, { field, written }: Place, merge: Merge): void {
  const { name, report, declarations } = merge;
  const key = JSON.stringify(field);
  const earlier = declarations.get(key);
  const kinds = describeKinds(shape.kinds);
  const isTyped = shape.kinds.length < ANY_SHAPE.kinds.length;
  const conflict = (message: string): void =>
    report({
      code: 'schema-conflict',
      path: written,
      message: `${formatPath(field)} ${message} the Schema ${quote(earlier?.schema ?? '')}`,
      help: 'give it the same type in both, or declare it in only one',
    });
  if (earlier && isTyped && earlier.kinds !== kinds) {
    conflict(`is ${kinds} here, but ${earlier.kinds} in`);
    return;
  }
  if (earlier && mergeShapes(earlier.shape, shape).values?.length === 0) {
    conflict('has no value in common with its enum in');
  }
  if (!earlier && isTyped) declarations.set(key, { schema: name, kinds, shape });
  for (const [inner, one] of shape.keys?.shapes ?? []) {
    declare(one, { field: [...field, inner], written: [...written, 'properties', inner] }, merge);
  }
  if (shape.items)
    declare(shape.items, { field: [...field, 0], written: [...written, 'items'] }, merge);
}
