import { TICK_SECONDS } from '../project.mjs';
import { counted, distinct, groupBy } from './evidence.mjs';

const TICK_MS = TICK_SECONDS * 1000;

/** From the first time up to, but without, the second. */
function ticksBetween(fromMs, untilMs) {
  const first = Math.ceil(fromMs / TICK_MS);
  const length = Math.max(0, Math.ceil(untilMs / TICK_MS) - first);
  return Array.from({ length }, (_, place) => new Date((first + place) * TICK_MS).toISOString());
}

function recordedTicks({ records }, action) {
  const ticks = records
    .filter((record) => record.action === action)
    .flatMap(({ payload: { tick, before } }) =>
      before ? ticksBetween(Date.parse(tick), Date.parse(before)) : [tick],
    );
  return groupBy(ticks, (tick) => tick);
}

/** A tick that no node could claim before the next is recorded as missed, and must not fire. */
export function checkTicks(evidence) {
  const fired = recordedTicks(evidence, 'schedule.fired');
  const missed = recordedTicks(evidence, 'schedule.missed');
  const messages = evidence.received.filter(({ body }) => body.tick);
  const sent = groupBy(messages, ({ body }) => body.tick);
  const firstMs = Date.parse([...fired.keys(), ...missed.keys()].sort()[0]);
  const ticks = ticksBetween(firstMs, evidence.healedAt);
  const problems = ticks.flatMap((tick) => {
    const [fires, misses] = [fired, missed].map((records) => records.get(tick)?.length ?? 0);
    const sends = distinct((sent.get(tick) ?? []).map(({ key }) => key)).length;
    if (fires + misses === 1 && sends === fires) return [];
    return `the tick ${tick} fired ${fires}, was missed ${misses} and was sent ${sends} times`;
  });
  if (![...sent.keys()].some((tick) => Date.parse(tick) > evidence.healedAt)) {
    problems.push('no tick fired after the faults');
  }
  const count = (records) => ticks.filter((tick) => records.has(tick)).length;
  return {
    problems,
    figures: [counted(count(fired), 'fired'), counted(count(missed), 'recorded as missed')],
  };
}
