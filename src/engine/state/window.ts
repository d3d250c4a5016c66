import { parseDuration } from '../../base/duration.ts';

/** Milliseconds from the first use, or a calendar period in UTC. Weeks start on Monday. */
export type Window = number | 'day' | 'week' | 'month';

/** Takes a window as documents write it. */
export function parseWindow(text: string): Window {
  return parseDuration(text) ?? (text as Window);
}

/** When a window that opens at `now` ends. */
export function endOfWindow(window: Window, now: number): number {
  if (typeof window === 'number') return Math.ceil(now + window);
  const date = new Date(now);
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth()];
  if (window === 'month') return Date.UTC(year, month + 1);
  const days = window === 'day' ? 1 : 7 - ((date.getUTCDay() + 6) % 7);
  return Date.UTC(year, month, date.getUTCDate() + days);
}
