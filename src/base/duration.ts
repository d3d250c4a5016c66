export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

const MILLISECONDS = { ms: 1, s: 1000, m: 60_000, h: HOUR_MS, d: DAY_MS } as const;

export const DURATION_PATTERN = /^(\d{1,9})(ms|s|m|h|d)$/;

/** Milliseconds in `250ms`, `30s`, `5m`, `1h` or `90d`; undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const match = DURATION_PATTERN.exec(text);
  if (!match) return undefined;
  return Number(match[1]) * MILLISECONDS[match[2] as keyof typeof MILLISECONDS];
}

/** For a duration in a snapshot, whose schema has checked its form. */
export function millisecondsOf(duration: string): number {
  return parseDuration(duration) ?? 0;
}

/** In the largest unit that gives a whole number. */
export function formatDuration(ms: number): string {
  const units = Object.entries(MILLISECONDS);
  const [unit, size] = units.findLast(([, size]) => ms > 0 && ms % size === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}
