import { sql } from 'kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readFilter } from '../../../../src/runtime/audit/read/filters.ts';
import { readMatching } from '../../../../src/runtime/audit/read/read-matching.ts';
import { searchTrail } from '../../../../src/runtime/audit/read/search.ts';
import {
  buildIndexes,
  INDEXES,
  missingIndexes,
} from '../../../../src/runtime/store/build-indexes.ts';
import { migrate } from '../../../../src/runtime/store/migrate.ts';
import { MIGRATIONS } from '../../../../src/runtime/store/migrations/migrations.ts';
import { createQueryBuilder, Transaction } from '../../../../src/runtime/store/query-layer.ts';
import { openDatabase } from '../../../../src/runtime/store/store.ts';
import { DATABASES, placeFor, runSql, testStore } from '../../../support/databases.ts';

const RECORDS = 6500;
const { signal } = new AbortController();

/** Three records a millisecond, on two chains. One in 500 is blocked, and the seventh is of `rare`. */
const fill = (db, count = RECORDS) =>
  sql`with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < ${sql.lit(count)})
    insert into audit_records (chain_id, sequence, version, id, time_ms, action, outcome, entity_type,
      entity_id, tenant, actor_id, actor_type, salts, merkle_root, prev_hash, entry_hash, payload)
    select 'c' || (n % 2), n, 1, '', n / 3, case when n % 400 = 0 then 'odd'
      when n % 1300 = 0 then 'policy.chain.skipped' else 'usual' end,
      case when n % 500 = 0 then 'block' else 'allow' end, '', 'e' || n,
      case when n = 7 then 'rare' when n % 1500 = 0 then 'small' else 'big' end, '', '', '', '', '', n,
      case when n % 1300 = 0 then '{"skipped":[{"policy":"p"}]}' else '{}' end
    from numbers`.execute(db);

/** A store that keeps the plan of each query of the trail. */
async function explaining(place) {
  const database = await openDatabase(place);
  onTestFinished(() => database.close());
  const { dialect } = database;
  const plans = [];
  const explained = (query) => async (text, parameters) => {
    if (/from "?audit_records/.test(text) && text.includes('time_ms')) {
      const verb = dialect === 'sqlite' ? 'explain query plan' : 'explain';
      const { rows } = await query(`${verb} ${text}`, parameters);
      plans.push(rows.map((row) => row.detail ?? row['QUERY PLAN']).join('\n'));
    }
    return query(text, parameters);
  };
  const transaction = (work) =>
    database.transaction((query) => work(new Transaction(dialect, explained(query))));
  return {
    plans,
    store: { dialect, db: createQueryBuilder(dialect, explained(database.query)), transaction },
  };
}

async function allPages(store, filter, limit) {
  const found = [];
  for (let cursor: string | null | undefined; cursor !== null; ) {
    const page = await searchTrail(store, filter, limit, cursor);
    found.push(...page.items.map(({ sequence }) => sequence));
    cursor = page.next;
  }
  return found;
}

const multiplesOf = (step) =>
  Array.from({ length: RECORDS / step }, (_, at) => (at + 1) * step).reverse();

describe.each(DATABASES)('on %s', (kind) => {
  test('a search by id, tenant, outcome or policy reads its index, and finds all in order', async () => {
    const place = await placeFor(kind);
    await fill((await testStore(kind, place)).db);
    const { store, plans } = await explaining(place);
    const notSmall = (n) => n % 1500 !== 0;
    for (const [query, tenants, index, expected] of [
      [{ entityId: 'e5' }, undefined, 'entity_id', [5]],
      [{ policy: 'p' }, undefined, 'policy', [6500, 3900, 2600, 1300]],
      [{ policy: 'idle', tenant: 'big' }, undefined, 'policy', []],
      [{ tenant: 'rare' }, undefined, 'tenant', [7]],
      [{ outcome: 'block' }, undefined, 'outcome', multiplesOf(500)],
      [
        { tenant: 'big', outcome: 'block' },
        undefined,
        'outcome',
        multiplesOf(500).filter(notSmall),
      ],
      [{ tenant: 'big', action: 'odd' }, undefined, 'tenant', multiplesOf(400).filter(notSmall)],
      [{ action: 'odd' }, ['big', 'small'], 'tenant', multiplesOf(400)],
      [{}, ['rare', 'small'], 'tenant', [...multiplesOf(1500), 7]],
      [
        { tenant: 'small', from: '1970-01-01T00:00:01Z', to: '1970-01-01T00:00:02Z' },
        undefined,
        'tenant',
        [4500, 3000],
      ],
    ]) {
      plans.length = 0;
      expect(await allPages(store, readFilter(query, tenants), 9)).toEqual(expected);
      expect(plans.at(-1)).toContain(`audit_records_by_${index}`);
      expect(plans.join()).not.toMatch(/by_time|SCAN audit_records|Seq Scan|Bitmap/);
    }

    const readAll = async (query) => {
      const entries = [];
      for await (const batch of readMatching({ store }, readFilter(query), signal))
        entries.push(...batch);
      return entries.map(({ sequence }) => sequence);
    };
    plans.length = 0;
    expect(await readAll({ from: '2020-01-01', to: '2020-01-02' })).toEqual([]);
    expect(plans.map((plan) => plan.includes('audit_records_by_time'))).toEqual([true, true]);
    expect(await readAll({ from: '1970-01-01T00:00:01Z', to: '1970-01-01T00:00:01.001Z' })).toEqual(
      [3000, 3002, 3001],
    );
  });
});

test('on a PostgreSQL database in use, indexes are built later, and a half-built one again', async () => {
  const place = await placeFor('postgres', { migrated: false });
  const earlier = await openDatabase(place);
  onTestFinished(() => earlier.close());
  await migrate(
    earlier,
    Object.fromEntries(Object.entries(MIGRATIONS).filter(([name]) => name < '014')),
  );
  const store = await testStore('postgres', place);
  await fill(store.db, 10);
  // As an earlier version writes it.
  await earlier.query("insert into jobs values ('a', 'a', 'a', 'null', 0, 0, null, null)", []);
  const failing =
    'create unique index concurrently audit_records_by_tenant on audit_records (action)';
  await expect(runSql(place.databaseUrl, failing)).rejects.toThrow('could not create');
  const search = () => allPages(store, readFilter({ tenant: 'rare' }), 5);
  expect([await missingIndexes(store), await search()]).toEqual([Object.keys(INDEXES), [7]]);
  await buildIndexes(store, () => {}, signal);
  expect([await missingIndexes(store), await search()]).toEqual([[], [7]]);
});
