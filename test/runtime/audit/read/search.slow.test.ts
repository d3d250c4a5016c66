import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { readFilter } from '../../../../src/runtime/audit/read/filters.ts';
import { searchTrail } from '../../../../src/runtime/audit/read/search.ts';
import { DATABASES, placeFor, testStore } from '../../../support/databases.ts';

const payloadOf = (policy, input) =>
  JSON.stringify({ decision: { violations: [{ policy }] }, request: { input } });

test.each(DATABASES)('on %s, a search that stops early says that there is more', async (kind) => {
  const store = await testStore(kind, await placeFor(kind));
  await sql`with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < 2100)
    insert into audit_records (chain_id, sequence, version, id, time_ms, action, entity_type,
      entity_id, actor_id, actor_type, salts, merkle_root, prev_hash, entry_hash, payload)
    select 'c', n, 2, '', n, 'decision.enforce', '', '', '', '', '', '', '', '',
      case when n = 1 then ${payloadOf('rare', '')} else ${payloadOf('usual', 'x'.repeat(70_000))} end
    from numbers`.execute(store.db);
  const filter = readFilter({ policy: 'rare' }, undefined);
  const first = await searchTrail(store, filter, 10, undefined);
  expect(first).toEqual({ items: [], next: expect.any(String) });
  const second = await searchTrail(store, filter, 10, first.next);
  expect(second).toMatchObject({ items: [{ sequence: 1 }], next: null });
});
