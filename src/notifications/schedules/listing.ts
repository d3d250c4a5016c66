import { formatTimestamp } from '../../base/timestamp.ts';
import type { CompiledSchedule } from '../../model/schema/schedule.ts';
import type { Store } from '../../runtime/store/store.ts';
import type { Timetable } from './timetable.ts';

/** A schedule as the API lists it. The payload is left out, since policies may have to mask it. */
export type ScheduleStatus = Omit<CompiledSchedule, 'action'> &
  Pick<CompiledSchedule['action'], 'namespace' | 'tenant' | 'provider' | 'actionType'> & {
    readonly nextTick: string | null;
    readonly lastTick: string | null;
    readonly lastOutcome: string | null;
  };

const isoOf = (timeMs: number | null | undefined): string | null =>
  typeof timeMs === 'number' ? formatTimestamp(timeMs) : null;

export async function scheduleStatusesOf(
  { db }: Store,
  timetables: readonly Timetable[],
  now: number,
): Promise<ScheduleStatus[]> {
  const rows = await db
    .selectFrom('schedules')
    .selectAll()
    .where('name', 'in', ['', ...timetables.map(({ schedule }) => schedule.name)])
    .where('last_tick', 'is not', null)
    .orderBy('last_tick')
    .execute();
  const latest = new Map(rows.map((row) => [row.name, row]));
  return timetables.map(({ schedule: { action, ...schedule }, ticks }) => {
    const { namespace, tenant, provider, actionType } = action;
    const row = latest.get(schedule.name);
    return {
      ...schedule,
      namespace,
      tenant,
      provider,
      actionType,
      nextTick: isoOf(ticks.after(now)),
      lastTick: isoOf(row?.last_tick),
      lastOutcome: row?.last_outcome ?? null,
    };
  });
}
