import { sql } from 'kysely';
import type { Log } from '../log.ts';
import { INDEXES as FIRST_INDEXES } from './migrations/015-indexes.ts';
import { SEARCH_INDEXES } from './migrations/020-search.ts';
import type { Store } from './store.ts';

/** Those that a migration leaves to a job, on a PostgreSQL database that is in use. */
export const INDEXES = { ...FIRST_INDEXES, ...SEARCH_INDEXES };

type IndexState = 'ready' | 'building' | 'half-built';

/** Of the indexes that PostgreSQL builds in the background. One that is not there has no entry. */
async function indexStates({ db }: Store): Promise<Map<string, IndexState>> {
  const { rows } = await sql<{ name: string; state: IndexState }>`select name, case
      when indisvalid then 'ready'
      when indexrelid in (select index_relid from pg_stat_progress_create_index) then 'building'
      else 'half-built' end as state
    from unnest(array[${sql.join(Object.keys(INDEXES))}]) as name
    join pg_index on indexrelid = to_regclass(name)`.execute(db);
  return new Map(rows.map(({ name, state }) => [name, state]));
}

/** The indexes that a query cannot use yet. */
export async function missingIndexes(store: Store): Promise<string[]> {
  if (store.dialect === 'sqlite') return [];
  const states = await indexStates(store);
  return Object.keys(INDEXES).filter((name) => states.get(name) !== 'ready');
}

/** Builds the indexes that a migration has left for later, while reads and writes go on. */
export async function buildIndexes(store: Store, log: Log, signal: AbortSignal): Promise<void> {
  for (const index of await missingIndexes(store)) {
    const states = await indexStates(store);
    // PostgreSQL goes on with the build of a node that has died.
    if ([...states.values()].includes('building')) return;
    const on = INDEXES[index as keyof typeof INDEXES];
    const startedAt = performance.now();
    log('index_building', { index });
    if (states.get(index) === 'half-built') {
      await store.runLong(`drop index concurrently if exists ${index}`, signal);
    }
    await store.runLong(`create index concurrently if not exists ${index} on ${on}`, signal);
    await store.runLong(`analyze ${on.split(' ')[0]}`, signal);
    log('index_built', { index, durationMs: Math.round(performance.now() - startedAt) });
  }
}
