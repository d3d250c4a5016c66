import { parseTimestamp } from '../../base/timestamp.ts';
import type { LinkedCondition } from '../../cel/link.ts';
import type { Fault } from '../../model/policy/decision.ts';
import { parseTimeOfDay, WEEKDAYS } from '../../model/schema/silence.ts';
import type { CompiledSilence } from '../../model/snapshot/snapshot.ts';
import type { Linking } from '../link-context.ts';
import type { RequestState } from '../request-state.ts';

type Period = (timeMs: number) => boolean;

interface LinkedSilence {
  readonly name: string;
  readonly isInForce: Period;
  readonly when: LinkedCondition | undefined;
}

/** Names the first silence that covers a request. One whose condition faults covers nothing. */
export type SilenceFinder = (state: RequestState, faults: Fault[]) => string | undefined;

const WEEK: readonly (string | undefined)[] = WEEKDAYS;
const MINUTE_MS = 60_000;
const DAY_MINUTES = 24 * 60;

export async function linkSilences({ content, linker, pacer }: Linking): Promise<SilenceFinder> {
  const silences: LinkedSilence[] = [];
  for (const silence of content.silences) {
    if (pacer.due) await pacer.pause();
    const { name, when, timezone } = silence;
    const isInForce = timezone === undefined ? once(silence) : recurring(silence, timezone);
    silences.push({ name, isInForce, when: when && linker.condition(when.lowered) });
  }
  return ({ timeMs, frame }, faults) =>
    silences.find(({ name, isInForce, when }) => {
      const covers = isInForce(timeMs) && (when?.(frame) ?? true);
      if (typeof covers === 'boolean') return covers;
      faults.push({ policy: name, failureMode: 'fail_open', error: covers.message });
      return false;
    })?.name;
}

function once({ from = '', until = '' }: CompiledSilence): Period {
  const [start = -Infinity, end = -Infinity] = [parseTimestamp(from), parseTimestamp(until)];
  return (timeMs) => start <= timeMs && timeMs < end;
}

function recurring(silence: CompiledSilence, timeZone: string): Period {
  const start = parseTimeOfDay(silence.from) ?? 0;
  const end = parseTimeOfDay(silence.until) ?? DAY_MINUTES;
  const days: typeof WEEK = silence.days ?? WEEK;
  const format = new Intl.DateTimeFormat('en-US', {
    timeZone,
    weekday: 'short',
    hour: 'numeric',
    minute: 'numeric',
    hourCycle: 'h23',
  });
  return forEachMinute((timeMs) => {
    const parts = new Map(format.formatToParts(timeMs).map(({ type, value }) => [type, value]));
    const minute = Number(parts.get('hour')) * 60 + Number(parts.get('minute'));
    const day = WEEK.indexOf(parts.get('weekday')?.toLowerCase());
    if (start < end) return start <= minute && minute < end && days.includes(WEEKDAYS[day]);
    // The hours after midnight belong to the day before.
    if (minute < end) return days.includes(WEEKDAYS.at(day - 1));
    return minute >= start && days.includes(WEEKDAYS[day]);
  });
}

/** Reading a zone's clock takes longer than all the rest of a ruling. */
function forEachMinute(period: Period): Period {
  let [known, holds] = [Number.NaN, false];
  return (timeMs) => {
    const minute = Math.floor(timeMs / MINUTE_MS);
    if (minute !== known) [known, holds] = [minute, period(timeMs)];
    return holds;
  };
}
