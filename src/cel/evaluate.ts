import { BylawError } from '../base/errors.ts';
import { isObject } from '../base/json.ts';
import { LIMITS } from '../model/limits.ts';
import type { VariableResolver } from './check/context.ts';
import { DYN } from './check/types.ts';
import { CelError } from './error.ts';
import { Frame } from './frame.ts';
import { Linker } from './link.ts';
import { lower } from './lower.ts';
import { formatDuration, MILLISECOND, toTimestamp, unitsSinceEpoch } from './time.ts';
import {
  Boxed,
  Bytes,
  buildMap,
  Duration,
  isMap,
  MAX_INT,
  mapGet,
  mapKeys,
  Timestamp,
  toInt,
  toUint,
} from './values.ts';

/**
 * Evaluates a CEL expression as policies do, and throws EXPRESSION_ERROR if that fails.
 * An int or a uint is a `bigint` and a double is a `number`, both in and out.
 */
export function evaluateExpression(
  source: string,
  variables: Readonly<Record<string, unknown>> = {},
): unknown {
  if (typeof source !== 'string') throw failure('the expression must be a string');
  if (!isObject(variables)) throw failure('the variables must be an object');
  const values = fromHost(variables, 0) as object;
  const untyped: VariableResolver = {
    names: () => Object.keys(values),
    typeOf: (name) => (Object.hasOwn(values, name) ? DYN : undefined),
  };
  // With no declared types this is CEL's unchecked mode: a mistake counts only if it is reached.
  const { lowered, problems } = lower(source, untyped, 'any');
  if (!lowered) throw failure(problems[0]?.message ?? 'invalid expression', problems[0]?.help);
  const result = new Linker().value(lowered)(new Frame(values));
  if (!(result instanceof CelError)) return toHost(result);
  throw failure(result.message, problems.find(({ message }) => message === result.message)?.help);
}

function failure(message: string, help?: string): BylawError {
  return new BylawError('EXPRESSION_ERROR', message, { help });
}

function orThrow(value: unknown): unknown {
  if (value instanceof CelError) throw failure(value.message);
  return value;
}

function fromHost(value: unknown, depth: number): unknown {
  if (depth > LIMITS.nesting) throw failure(`variables nest deeper than ${LIMITS.nesting} levels`);
  const inner = (part: unknown): unknown => fromHost(part, depth + 1);
  if (typeof value === 'bigint') return orThrow(value > MAX_INT ? toUint(value) : toInt(value));
  if (typeof value === 'function' || typeof value === 'symbol') {
    throw failure(`a variable cannot hold a ${typeof value}`);
  }
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, inner);
  if (value instanceof Uint8Array) return new Bytes(Buffer.from(value));
  if (value instanceof Map)
    return orThrow(buildMap([...value].map(([k, v]) => [inner(k), inner(v)])));
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw failure('a variable holds an invalid date');
    return orThrow(toTimestamp(BigInt(value.getTime()) * MILLISECOND));
  }
  const present = Object.entries(value).filter(([, part]) => part !== undefined);
  return Object.fromEntries(present.map(([key, part]) => [key, inner(part)]));
}

function toHost(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toHost);
  if (value instanceof Bytes) return new Uint8Array(value.value);
  if (value instanceof Timestamp) return new Date(Number(unitsSinceEpoch(value, MILLISECOND)));
  if (value instanceof Duration) return formatDuration(value);
  if (!isMap(value)) return value instanceof Boxed ? toHost(value.value) : value;
  const entries = mapKeys(value).map((key) => [toHost(key), toHost(mapGet(value, key))] as const);
  const hasTextKeys = entries.every(([key]) => typeof key === 'string');
  return hasTextKeys ? Object.fromEntries(entries) : new Map(entries);
}
