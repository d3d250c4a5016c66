import type { JsonShape } from '../../model/policy/json-shape.ts';
import type { NamedType, VariableType } from '../../model/policy/variables.ts';
import type { ValueKind } from '../values.ts';

/**
 * What the checker knows of a value. Three kinds are settled only at run time: `json` is part of
 * a request or of decoded JSON, so its numbers count as doubles; `mixed` is one of several types,
 * of which double is one; `dyn` is anything.
 */
export interface CelType {
  readonly kind: ValueKind | 'json' | 'mixed' | 'dyn';
  /** Of a list's items, a map's values or what an optional holds. */
  readonly element?: CelType | undefined;
  readonly key?: CelType | undefined;
  /** Of a map that always has these keys, and no other. */
  readonly fields?: ReadonlyMap<string, CelType> | undefined;
  /** What a Schema, or the value of a Variable, says of it. */
  readonly shape?: JsonShape | undefined;
}

export const DYN: CelType = { kind: 'dyn' };
export const BOOL: CelType = { kind: 'bool' };
export const STRING: CelType = { kind: 'string' };
export const INT: CelType = { kind: 'int' };
export const JSON_VALUE: CelType = { kind: 'json' };

export const listOf = (element: CelType | undefined): CelType => ({ kind: 'list', element });
export const optionalOf = (element: CelType | undefined): CelType => ({
  kind: 'optional',
  element,
});

const NAMED_TYPES: Readonly<Record<NamedType, CelType>> = {
  bool: BOOL,
  dyn: JSON_VALUE,
  'list<dyn>': { kind: 'list', element: JSON_VALUE },
  string: STRING,
  int: INT,
  double: { kind: 'double' },
  'list<string>': { kind: 'list', element: STRING },
  'map<string, dyn>': { kind: 'map', key: STRING, element: JSON_VALUE },
};

export function declaredType(type: VariableType): CelType {
  if (typeof type === 'string') return NAMED_TYPES[type];
  if ('items' in type) return { kind: 'list', element: declaredType(type.items) };
  const fields = new Map(
    Object.entries(type.fields).map(([name, one]) => [name, declaredType(one)]),
  );
  return { kind: 'map', key: STRING, element: unionOfAll([...fields.values()]), fields };
}

const JSON_KINDS = new Set(['null', 'bool', 'double', 'string', 'list', 'map']);

export const isOpen = ({ kind }: CelType): boolean =>
  kind === 'dyn' || kind === 'json' || kind === 'mixed';
export const isNumeric = ({ kind }: CelType): boolean =>
  kind === 'int' || kind === 'uint' || kind === 'double';

const ORDERED = new Set([
  'bool',
  'int',
  'uint',
  'double',
  'string',
  'bytes',
  'timestamp',
  'duration',
]);
export const isOrdered = ({ kind }: CelType): boolean => ORDERED.has(kind);

/** Whether a value of this type may be used where `kind` is expected. */
export function fits(type: CelType, kind: string): boolean {
  if (type.kind === kind || type.kind === 'dyn' || kind === 'any') return true;
  if (type.kind === 'mixed') return kind !== 'int' && kind !== 'uint';
  return type.kind === 'json' && mayBeJson(type, kind);
}

function mayBeJson({ shape }: CelType, kind: string): boolean {
  return shape ? shape.kinds.some((one) => one === kind) : JSON_KINDS.has(kind);
}

export function elementOf(type: CelType): CelType {
  return type.element ?? (isOpen(type) ? type : DYN);
}

/** The type of what a macro visits and `in` looks through. */
export function memberType(type: CelType): CelType {
  return type.kind === 'map' ? (type.key ?? DYN) : elementOf(type);
}

/** Whether two values can be equal, so that comparing them is no mistake. */
export function comparable(a: CelType, b: CelType): boolean {
  if (a.kind === 'json' || b.kind === 'json') {
    const [json, other] = a.kind === 'json' ? [a, b] : [b, a];
    if (other.kind === 'json' && other.shape)
      return other.shape.kinds.some((kind) => mayBeJson(json, kind));
    return isOpen(other) || mayBeJson(json, isNumeric(other) ? 'double' : other.kind);
  }
  if (isOpen(a) || isOpen(b) || (isNumeric(a) && isNumeric(b))) return true;
  return a.kind === b.kind && (!a.element || !b.element || comparable(a.element, b.element));
}

/** The type of a value that is one or the other. */
export function unionType(a: CelType, b: CelType): CelType {
  if ((a.fields && a.fields === b.fields) || (a.shape && a.shape === b.shape)) return a;
  if (a.kind === 'json' && b.kind === 'json') return JSON_VALUE;
  if (a.kind === b.kind) {
    const part = (x?: CelType, y?: CelType): CelType | undefined =>
      x && y ? unionType(x, y) : (x ?? y);
    return { kind: a.kind, element: part(a.element, b.element), key: part(a.key, b.key) };
  }
  const mayBeDouble = ({ kind }: CelType): boolean =>
    kind === 'json' || kind === 'mixed' || kind === 'double';
  // A request's list or map may stand in for the other, and then holds doubles too.
  return mayBeDouble(a) || mayBeDouble(b) ? { kind: 'mixed' } : DYN;
}

export function unionOfAll(types: readonly CelType[]): CelType | undefined {
  return types.length === 0 ? undefined : types.reduce(unionType);
}

export function formatType(type: CelType): string {
  if (type.kind === 'json') return type.shape?.kinds.join(' or ') ?? 'JSON value';
  if (type.kind === 'mixed') return 'dyn';
  if (type.kind === 'map' || !type.element || isOpen(type.element)) return type.kind;
  return `${type.kind}<${formatType(type.element)}>`;
}
