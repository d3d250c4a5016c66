import { formatTimestamp } from '../../../base/timestamp.ts';
import { HOUR, MINUTE, SECOND } from '../../../cel/time.ts';
import { Cidr, Duration, Timestamp } from '../../../cel/values.ts';
import type { Derivation } from './value.ts';

const TEXTS = ['a', '/a', '1', '192.0.2.1', '10.0.0.1', 'https://example.com/', '{}', 'a,b'];
const NUMBERS = [0, 1, 2, 10, 1000, 1_000_000, -1];

/**
 * Inputs that might really give the result that the solver wished for. A wrong guess costs only
 * time: each is run through the real function before the solver hears of it.
 */
export function guessInputs(
  inputs: readonly unknown[],
  wanted: unknown,
  { key, constants }: Derivation,
): unknown[][] {
  return inputs.flatMap((input, at) => {
    let guesses: readonly unknown[] = [];
    if (typeof input === 'string')
      guesses = [...[wanted, ...constants].flatMap(textsLike), ...TEXTS];
    else if (typeof input === 'number') guesses = [Math.ceil(input), Math.floor(input), ...NUMBERS];
    else if (input instanceof Timestamp) guesses = timesAfter(input, key);
    return guesses.map((guess) => inputs.with(at, guess));
  });
}

function textsLike(value: unknown): string[] {
  if (typeof value === 'string') {
    // A path is neither a host nor a scheme, and an example that took it for one would puzzle.
    const urls = value.startsWith('/')
      ? [`https://example.com${value}`]
      : [`https://${value}/`, `${value}://example.com/`];
    return [value, `${value}/a`, ...urls];
  }
  if (typeof value === 'number' || typeof value === 'bigint')
    return [String(value), String(Math.ceil(Number(value)))];
  if (value instanceof Duration) return [`${value.value / SECOND}s`];
  if (value instanceof Cidr) return [value.value.split('/')[0] as string];
  if (!(value instanceof Timestamp)) return [];
  const timeMs = Number(value.value / SECOND) * 1000;
  return Math.abs(timeMs) < Date.UTC(9999, 0)
    ? [-1000, 0, 1000].map((offset) => formatTimestamp(timeMs + offset))
    : [];
}

/** Every hour of a week, and the days of a year. Each getter of one time gets the same ones. */
function timesAfter({ value }: Timestamp, key: string): Timestamp[] {
  if (!key.startsWith('get')) return [];
  const start = (value / HOUR + 1n) * HOUR;
  const steps = (count: number, size: bigint): bigint[] =>
    Array.from({ length: count }, (_, at) => start + BigInt(at) * size);
  return [
    ...steps(7 * 24, HOUR),
    ...(/^get(Date|DayOfMonth|DayOfYear|Month|FullYear)/.test(key) ? steps(366, 24n * HOUR) : []),
    ...(key.startsWith('getMinutes') ? steps(60, MINUTE) : []),
  ].map((time) => new Timestamp(time));
}
