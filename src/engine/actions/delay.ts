import { DAY_MS, millisecondsOf } from '../../base/duration.ts';
import { CelError } from '../../cel/error.ts';
import { MILLISECOND, wallClock } from '../../cel/time.ts';
import { Timestamp } from '../../cel/values.ts';
import { parseTimeOfDay } from '../../model/schema/silence.ts';
import { dispatchStateOf } from '../dispatch/state.ts';
import type { ActionLinker } from './action.ts';

const MINUTE_MS = 60_000;

/** Evaluation goes on, so later policies still block or reroute. Of several delays, the longest holds. */
export const linkDelay: ActionLinker<'delay'> = (action, { policy }) => {
  const { for: duration, until, timezone = '' } = action;
  const lengthMs = duration === undefined ? undefined : millisecondsOf(duration);
  const timeOfDayMs = (parseTimeOfDay(until) ?? 0) * MINUTE_MS;
  return (request) => {
    const state = dispatchStateOf(request);
    const now = Math.floor(state.timeMs);
    const untilMs =
      lengthMs === undefined ? nextTimeOfDay(now + 1, timeOfDayMs, timezone) : now + lengthMs;
    if (untilMs > (state.delay?.untilMs ?? 0)) state.delay = { policy: policy.name, untilMs };
  };
};

function offsetAt(timeMs: number, zone: string): number {
  const clock = wallClock(new Timestamp(BigInt(timeMs) * MILLISECOND), zone);
  if (clock instanceof CelError) throw new Error(clock.message);
  return clock.getTime() - timeMs;
}

/** The first moment from `fromMs` on at which the zone's clocks show a time of day, or jump over it. */
function nextTimeOfDay(fromMs: number, timeOfDayMs: number, zone: string): number {
  const offset = offsetAt(fromMs, zone);
  const expected =
    Math.ceil((fromMs + offset - timeOfDayMs) / DAY_MS) * DAY_MS + timeOfDayMs - offset;
  if (offsetAt(expected, zone) === offset) return expected;
  // The clocks change before then. Find the minute in which they do.
  let [before, after] = [Math.floor(fromMs / MINUTE_MS), Math.ceil(expected / MINUTE_MS)];
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (offsetAt(middle * MINUTE_MS, zone) === offset) before = middle;
    else after = middle;
  }
  const change = after * MINUTE_MS;
  const isSkipped = change + offsetAt(change, zone) >= expected + offset;
  return isSkipped ? change : nextTimeOfDay(change, timeOfDayMs, zone);
}
