import type { Query } from '../../api/client.ts';
import type { Bars } from '../../ui/bar-plot.ts';

const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

export const RANGES = [
  ['day', 'Day'],
  ['week', 'Week'],
  ['month', 'Month'],
] as const;

export type RangeName = (typeof RANGES)[number][0];

/** What an answer covers. The node rounds it outwards to whole steps. */
export interface Period {
  readonly from: string;
  readonly to: string;
}

interface Timeline extends Period {
  readonly interval: 'hour' | 'day';
  readonly countedSince: string | null;
  readonly series: readonly { readonly at: string }[];
}

/** A day is the routes' default. The others are whole days in UTC, of which today is the last. */
export function startOf(range: RangeName): Query {
  if (range === 'day') return {};
  const firstDay = Math.floor(Date.now() / DAY_MS) - (range === 'week' ? 6 : 29);
  return { from: new Date(firstDay * DAY_MS).toISOString() };
}

export function stepOf({ series, to }: Timeline, bar: number): Period {
  return { from: series[bar]?.at ?? to, to: series[bar + 1]?.at ?? to };
}

/** Today's bar is as wide as the others, though the day is not over. */
export function axisOf({ series, interval }: Timeline): Pick<Bars, 'edges' | 'isUtc'> {
  const starts = series.map(({ at }) => Date.parse(at));
  const end = (starts.at(-1) ?? 0) + (interval === 'day' ? DAY_MS : HOUR_MS);
  return { edges: [...starts, end], isUtc: interval === 'day' };
}

/** A step before the oldest count may have had traffic that nobody counted. */
export function isCounted(timeline: Timeline, bar: number): boolean {
  const { countedSince } = timeline;
  return countedSince !== null && Date.parse(stepOf(timeline, bar).to) > Date.parse(countedSince);
}

const DAY = new Intl.DateTimeFormat('en-GB', {
  weekday: 'short',
  day: 'numeric',
  month: 'short',
  timeZone: 'UTC',
});
const MOMENT = new Intl.DateTimeFormat('en-GB', {
  day: 'numeric',
  month: 'short',
  hour: '2-digit',
  minute: '2-digit',
});
const CLOCK = new Intl.DateTimeFormat('en-GB', { timeStyle: 'short' });

export const momentOf = (at: string): string => MOMENT.format(Date.parse(at));

export function stepName(timeline: Timeline, bar: number): string {
  const { from, to } = stepOf(timeline, bar);
  if (timeline.interval === 'day') return DAY.format(Date.parse(from));
  return `${momentOf(from)}–${CLOCK.format(Date.parse(to))}`;
}

export const stepsOf = ({ interval }: Timeline): string =>
  interval === 'day' ? 'by day, in UTC' : 'by hour, in your time zone';
