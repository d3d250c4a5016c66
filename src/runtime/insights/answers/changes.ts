// Changes come from the trail, which records them even if it records no decisions. The queries are
// written as its index of outcomes is, so that no decision is read.

import { sql } from 'kysely';
import { formatTimestamp } from '../../../base/timestamp.ts';
import type { ReleaseMark } from '../../../model/insights/insights.ts';
import type { Reading } from './reading.ts';

/** Each node writes a record of each release. The newest are read. */
const MAX_RECORDS = 2000;

export async function releasesIn({ store, fromMs, toMs }: Reading): Promise<ReleaseMark[]> {
  const { rows } = await sql<{ at: number; snapshot: string; payload: string }>`
    select time_ms as at, entity_id as snapshot, payload from audit_records
    where outcome <> 'allow' and substr(outcome, 1, 64) = 'applied' and action = 'snapshot.applied'
      and time_ms + 0 >= ${fromMs} and time_ms + 0 < ${toMs}
    order by time_ms + 0 desc limit ${MAX_RECORDS}`.execute(store.db);
  const marks: ReleaseMark[] = [];
  const seen = new Set<string>();
  for (const { at, snapshot, payload } of rows.reverse()) {
    const { channel, sequence, previousSnapshot } = JSON.parse(payload);
    const isNumbered = typeof sequence === 'number';
    const isRepeat = isNumbered
      ? seen.has(`${channel} ${sequence}`)
      : marks.at(-1)?.snapshot === snapshot;
    // During a canary, most nodes apply the release and keep their snapshot.
    if (isRepeat || previousSnapshot === snapshot) continue;
    seen.add(`${channel} ${sequence}`);
    marks.push({ at: formatTimestamp(at), snapshot, ...(isNumbered && { sequence }) });
  }
  return marks;
}

/** When each policy was last added or changed, if that was after the start of the range. */
export async function policyChangesIn({ store, fromMs }: Reading): Promise<Map<string, string>> {
  const { rows } = await sql<{ policy: string; at: number }>`
    select entity_id as policy, max(time_ms) as at from audit_records
    where outcome <> 'allow' and substr(outcome, 1, 64) in ('added', 'changed')
      and time_ms + 0 >= ${fromMs} and entity_type = 'Policy'
    group by entity_id`.execute(store.db);
  return new Map(rows.map(({ policy, at }) => [policy, formatTimestamp(at)]));
}
