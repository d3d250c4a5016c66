import { inspect } from 'node:util';
import { fitText } from '../base/fit-text.ts';
import { ALERT_LIMITS, type AlertReport } from '../model/notifications/alert.ts';

// Callers may pass anything, so every read of their values is guarded against throwing.

const UNREADABLE = '[unreadable]';
const MAX_VALUES = 200;
const MAX_CAUSES = 5;

export function tryOr<Value>(read: () => Value, otherwise: Value): Value {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

export function propertyOf(owner: unknown, name: string, ifItThrows?: string): unknown {
  return tryOr(() => (owner as Record<string, unknown> | undefined)?.[name], ifItThrows);
}

export const keysOf = (value: unknown): string[] =>
  tryOr(() => (typeof value === 'object' && value ? Object.keys(value) : []), []);

/** A replacer for `JSON.stringify` that limits the output and handles values it would reject. */
function boundedReplacer(): (key: string, value: unknown) => unknown {
  const seen = new Set<object>();
  let left = MAX_VALUES;
  return (_key, value) => {
    if (--left < 0) return undefined;
    if (typeof value === 'string') return value.slice(0, ALERT_LIMITS.fieldCharacters);
    if (typeof value === 'bigint' || value instanceof Error) return String(value);
    if (typeof value !== 'object' || value === null) return value;
    if (seen.has(value)) return '[repeated]';
    seen.add(value);
    if (value instanceof Map || value instanceof Set) return [...value].slice(0, left);
    if (Array.isArray(value)) return value.slice(0, left);
    const names = keysOf(value).slice(0, left);
    return Object.fromEntries(names.map((name) => [name, propertyOf(value, name, UNREADABLE)]));
  };
}

function textOf(value: unknown): string {
  return tryOr(() => {
    if (typeof value === 'function' || ArrayBuffer.isView(value)) return inspect(value);
    if (typeof value !== 'object' || value instanceof Error) return String(value);
    return value instanceof Date
      ? value.toISOString()
      : String(JSON.stringify(value, boundedReplacer()));
  }, UNREADABLE);
}

/** Goes by shape, since an error from another realm is not an instance of this realm's `Error`. */
export function messageIn(error: unknown): string {
  if (error === undefined || error === null) return '';
  const message = propertyOf(error, 'message');
  return typeof message === 'string' && message ? message : textOf(error);
}

function stackIn(error: unknown): string | undefined {
  const stackOf = (one: unknown): string | undefined => {
    const stack = propertyOf(one, 'stack');
    return typeof stack === 'string' ? stack : undefined;
  };
  const causeOf = (one: unknown): unknown =>
    propertyOf(one, 'cause') ?? propertyOf(propertyOf(one, 'errors'), '0');
  const chain = [error];
  for (let next = causeOf(error); next !== undefined; next = causeOf(next)) {
    if (chain.includes(next) || chain.length > MAX_CAUSES) break;
    chain.push(next);
  }
  if (chain.length === 1) return stackOf(error);
  return chain
    .map((one) => (stackOf(one) ?? messageIn(one)).slice(0, ALERT_LIMITS.stackCharacters))
    .join('\nCaused by: ');
}

function fieldsIn(fields: unknown): [string, string][] {
  return keysOf(fields).flatMap((name, at): [string, string][] => {
    // Past the limit a field is only counted.
    const value = at < ALERT_LIMITS.fields ? propertyOf(fields, name, UNREADABLE) : '';
    return value === undefined ? [] : [[name, textOf(value)]];
  });
}

function tagsIn(tags: unknown): string[] {
  const given = tryOr(() => (Array.isArray(tags) ? tags.slice(0, ALERT_LIMITS.tags) : [tags]), []);
  return given
    .map((tag) => fitText(textOf(tag ?? ''), ALERT_LIMITS.nameCharacters))
    .filter((tag) => tag.trim() !== '');
}

function looksLikeDetails(value: unknown): boolean {
  const keys = keysOf(value);
  const hasOnlyDetails = keys.length > 0 && keys.every((key) => key === 'fields' || key === 'tags');
  return hasOnlyDetails && propertyOf(value, 'stack') === undefined;
}

/** The arguments of one call as plain data, which the caller can no longer change. */
export function capture(
  [title, second, third]: readonly unknown[],
  context: unknown,
): Omit<AlertReport, 'level'> {
  const isShort = third === undefined && looksLikeDetails(second);
  const [error, details] = isShort ? [undefined, second] : [second, third];
  return {
    title: messageIn(title).trim() || 'Untitled alert',
    message: messageIn(error),
    stack: stackIn(error ?? title),
    fields: Object.fromEntries([...fieldsIn(context), ...fieldsIn(propertyOf(details, 'fields'))]),
    tags: tagsIn(propertyOf(details, 'tags')),
  };
}
