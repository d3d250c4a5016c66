import { COST_EXCEEDED, spend, spendDeep } from '../cost.ts';
import { CelError } from '../error.ts';
import type { Frame } from '../frame.ts';
import { compareCodePoints } from '../text.ts';
import { formatDuration, formatTimestamp } from '../time.ts';
import {
  Boxed,
  Bytes,
  Duration,
  isMap,
  kindOf,
  mapGet,
  mapKeys,
  Optional,
  Timestamp,
  Uint,
  wholeNumber,
} from '../values.ts';
import { formatDouble } from './conversions.ts';
import { method, type Overload } from './overload.ts';

const MAX_DECIMALS = 100;
const CLAUSE_COST = 100;

function show(value: unknown): string {
  if (typeof value === 'number') return formatDouble(value);
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  if (value instanceof Timestamp) return formatTimestamp(value);
  if (value instanceof Duration) return formatDuration(value);
  if (value instanceof Optional) {
    return value.value === undefined ? 'optional.none()' : `optional.of(${show(value.value)})`;
  }
  if (!isMap(value)) return String(value instanceof Boxed ? value.value : value);
  const entries = mapKeys(value).map((key) => [show(key), show(mapGet(value, key))] as const);
  entries.sort(([a], [b]) => compareCodePoints(a, b));
  return `{${entries.map((entry) => entry.join(': ')).join(', ')}}`;
}

/** The digits of `magnitude * 10^shift`, with an exact half rounded to even (toFixed rounds up). */
function scaledDigits(magnitude: number, shift: number): string {
  let whole = magnitude;
  let doublings = 0;
  for (; !Number.isInteger(whole); doublings++) whole *= 2;
  const top = BigInt(whole) * 10n ** BigInt(Math.max(shift, 0));
  const bottom = (10n ** BigInt(Math.max(-shift, 0))) << BigInt(doublings);
  const quotient = top / bottom;
  const twiceRest = (top % bottom) * 2n;
  const roundsUp = twiceRest > bottom || (twiceRest === bottom && quotient % 2n === 1n);
  return String(roundsUp ? quotient + 1n : quotient);
}

function withPoint(digits: string, decimals: number): string {
  const padded = digits.padStart(decimals + 1, '0');
  return decimals === 0 ? padded : `${padded.slice(0, -decimals)}.${padded.slice(-decimals)}`;
}

function scientific(magnitude: number, decimals: number): string {
  let exponent = Number(magnitude.toExponential(MAX_DECIMALS).split('e')[1]);
  let digits = scaledDigits(magnitude, decimals - exponent);
  if (digits.length > decimals + 1) [digits, exponent] = [digits.slice(0, -1), exponent + 1];
  const power = String(Math.abs(exponent)).padStart(2, '0');
  return `${withPoint(digits, decimals)}e${exponent < 0 ? '-' : '+'}${power}`;
}

function showDecimal(verb: 'e' | 'f', value: unknown, decimals: number): string | undefined {
  if (!['int', 'uint', 'double'].includes(kindOf(value))) return undefined;
  const number = Number(value instanceof Uint ? value.value : value);
  if (!Number.isFinite(number)) return String(number);
  const sign = number < 0 || Object.is(number, -0) ? '-' : '';
  if (verb === 'e') return sign + scientific(Math.abs(number), decimals);
  return sign + withPoint(scaledDigits(Math.abs(number), decimals), decimals);
}

function showHex(value: unknown): string | undefined {
  if (typeof value === 'string') return Buffer.from(value).toString('hex');
  return value instanceof Bytes ? value.value.toString('hex') : wholeNumber(value)?.toString(16);
}

function showClause(verb: string, value: unknown, decimals: number): string | undefined {
  switch (verb) {
    case 's':
      return show(value);
    case 'd':
      return typeof value === 'number' ? formatDouble(value) : wholeNumber(value)?.toString();
    case 'e':
    case 'f':
      return showDecimal(verb, value, decimals);
    case 'b':
      return (typeof value === 'boolean' ? BigInt(value) : wholeNumber(value))?.toString(2);
    case 'o':
      return wholeNumber(value)?.toString(8);
    default:
      return verb === 'x' ? showHex(value) : showHex(value)?.toUpperCase();
  }
}

export function format(
  template: string,
  values: readonly unknown[],
  frame: Frame,
): string | CelError {
  let text = '';
  let used = 0;
  for (const [piece, precision, verb] of template.matchAll(/[^%]+|%%|%(?:\.(\d+))?(.?)/gs)) {
    if (!spend(frame, CLAUSE_COST)) return COST_EXCEEDED;
    if (verb === undefined) {
      text += piece === '%%' ? '%' : piece;
      continue;
    }
    const decimals = Number(precision ?? 6);
    if (!/[sdefboxX]/.test(verb)) return new CelError('format: unknown clause');
    if (decimals > MAX_DECIMALS) return new CelError(`format: over ${MAX_DECIMALS} decimals`);
    if (used === values.length) return new CelError('format: more clauses than values');
    const value = values[used++];
    if (!spendDeep(frame, value)) return COST_EXCEEDED;
    const shown = showClause(verb, value, decimals);
    if (shown === undefined) return new CelError(`format: %${verb} cannot show ${kindOf(value)}`);
    if (!spend(frame, 2 * shown.length)) return COST_EXCEEDED;
    text += shown;
  }
  return text;
}

export const FORMAT: Overload = method('format', ['string', 'list'], 'string', (args, frame) =>
  format(...args, frame),
);
