import { CelError } from './error.ts';

// At run time an int is a bigint, a double a number, a list an array and a JSON map a plain
// object. Every other CEL value is a Boxed.

export const TYPE_NAMES = [
  'null_type',
  'bool',
  'int',
  'uint',
  'double',
  'string',
  'bytes',
  'list',
  'map',
  'type',
  'optional_type',
  'google.protobuf.Timestamp',
  'google.protobuf.Duration',
  'net.IP',
  'net.CIDR',
  'kubernetes.URL',
] as const;

export type ValueKind =
  | 'null'
  | 'bool'
  | 'int'
  | 'uint'
  | 'double'
  | 'string'
  | 'bytes'
  | 'list'
  | 'map'
  | 'type'
  | 'optional'
  | 'timestamp'
  | 'duration'
  | 'ip'
  | 'cidr'
  | 'url';

export abstract class Boxed<T = unknown> {
  abstract readonly kind: ValueKind;
  readonly value: T;

  constructor(value: T) {
    this.value = value;
  }
}

export class Uint extends Boxed<bigint> {
  readonly kind = 'uint';
}

export class Bytes extends Boxed<Buffer> {
  readonly kind = 'bytes';
}

/** Nanoseconds since 1970. */
export class Timestamp extends Boxed<bigint> {
  readonly kind = 'timestamp';
}

/** Nanoseconds. */
export class Duration extends Boxed<bigint> {
  readonly kind = 'duration';
}

export class TypeValue extends Boxed<string> {
  readonly kind = 'type';
}

/** An IP address. Its value, like that of a range and of a URL, is its canonical text. */
export class Ip extends Boxed<string> {
  readonly kind = 'ip';
  readonly bits: bigint;
  readonly width: 32 | 128;

  constructor(text: string, bits: bigint, width: 32 | 128) {
    super(text);
    this.bits = bits;
    this.width = width;
  }
}

export class Cidr extends Boxed<string> {
  readonly kind = 'cidr';
  readonly ip: Ip;
  readonly prefixLength: number;

  constructor(ip: Ip, prefixLength: number) {
    super(`${ip.value}/${prefixLength}`);
    this.ip = ip;
    this.prefixLength = prefixLength;
  }
}

/** An absent part is "". `path` and `query` are as written. */
export type UrlParts = Readonly<Record<'scheme' | 'hostname' | 'port' | 'path' | 'query', string>>;

export class Url extends Boxed<string> {
  readonly kind = 'url';
  readonly parts: UrlParts;

  constructor(text: string, parts: UrlParts) {
    super(text);
    this.parts = parts;
  }
}

/** Holds `undefined` when it is empty. */
export class Optional extends Boxed {
  readonly kind = 'optional';
}

export const NONE: Optional = new Optional(undefined);

type MapEntry = readonly [key: unknown, value: unknown];

/** A map whose keys need not be strings. Entries are stored under `lookupKey(key)`. */
export class KeyedMap extends Boxed<ReadonlyMap<unknown, MapEntry>> {
  readonly kind = 'map';
}

export type CelMap = KeyedMap | Readonly<Record<string, unknown>>;

export const MIN_INT: bigint = -(2n ** 63n);
export const MAX_INT: bigint = 2n ** 63n - 1n;
export const MAX_UINT: bigint = 2n ** 64n - 1n;

const INT_OVERFLOW = new CelError('int out of range');
const UINT_OVERFLOW = new CelError('uint out of range');

export function toInt(value: bigint): bigint | CelError {
  return value < MIN_INT || value > MAX_INT ? INT_OVERFLOW : value;
}

export function toUint(value: bigint): Uint | CelError {
  return value < 0n || value > MAX_UINT ? UINT_OVERFLOW : new Uint(value);
}

export function kindOf(value: unknown): ValueKind {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return 'double';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'boolean') return 'bool';
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return 'list';
  return value instanceof Boxed ? value.kind : 'map';
}

const LONG_TYPE_NAMES: Partial<Record<ValueKind, string>> = {
  null: 'null_type',
  optional: 'optional_type',
  timestamp: 'google.protobuf.Timestamp',
  duration: 'google.protobuf.Duration',
  ip: 'net.IP',
  cidr: 'net.CIDR',
  url: 'kubernetes.URL',
};

export function typeOf(value: unknown): TypeValue {
  const kind = kindOf(value);
  return new TypeValue(LONG_TYPE_NAMES[kind] ?? kind);
}

export function isMap(value: unknown): value is CelMap {
  return kindOf(value) === 'map';
}

/** The integer that a number of any type is equal to, if there is one. */
export function wholeNumber(value: unknown): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (value instanceof Uint) return value.value;
  return Number.isInteger(value) ? BigInt(value as number) : undefined;
}

/** `1`, `1u` and `1.0` find the same entry. */
const lookupKey = (key: unknown): unknown => wholeNumber(key) ?? key;

export const KEY_KINDS: readonly string[] = ['string', 'int', 'uint', 'bool'];

export function buildMap(entries: Iterable<MapEntry>): KeyedMap | CelError {
  const byKey = new Map<unknown, MapEntry>();
  for (const entry of entries) {
    const kind = kindOf(entry[0]);
    if (!KEY_KINDS.includes(kind)) return new CelError(`a map key cannot be of type ${kind}`);
    const key = lookupKey(entry[0]);
    if (byKey.has(key)) return new CelError('a map has the same key twice');
    byKey.set(key, entry);
  }
  return new KeyedMap(byKey);
}

/** Gives `undefined` for an absent key. Only a map's own keys exist. */
export function mapGet(map: CelMap, key: unknown): unknown {
  if (map instanceof KeyedMap) return map.value.get(lookupKey(key))?.[1];
  return typeof key === 'string' && Object.hasOwn(map, key) ? map[key] : undefined;
}

export function mapKeys(map: CelMap): unknown[] {
  if (map instanceof KeyedMap) return Array.from(map.value.values(), ([key]) => key);
  return Object.keys(map);
}

/** The first operand that is an error, or else an error that says their types do not fit. */
export function noOverload(name: string, ...operands: unknown[]): CelError {
  return (
    operands.find((operand) => operand instanceof CelError) ??
    new CelError(`no such overload: ${name} on (${operands.map(kindOf).join(', ')})`)
  );
}
