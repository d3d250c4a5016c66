// Where a list or a record stops short.

import { sql } from 'kysely';
import { expect } from 'vitest';
import { LIMITS } from '../../src/model/limits.ts';
import { readFilter } from '../../src/runtime/audit/read/filters.ts';
import { searchTrail } from '../../src/runtime/audit/read/search.ts';
import { INSIGHT_LIMITS } from '../../src/runtime/insights/limits.ts';
import { placeFor, testStore } from '../support/databases.ts';
import { insightFeeder } from '../support/insights.ts';
import { chain, onWord } from '../support/moderation.ts';
import { policy, variable } from '../support/project.ts';
import { startServer } from '../support/server.ts';
import { type LimitCase, MB, names, padded, pastIf, text } from './case.ts';

const HEAVY = { heavy: true, far: false } as const;

async function readersOf(count) {
  const readers = names(count).map((name) => policy(name, { when: 'cost > variables.most' }));
  const node = await startServer([variable('most', { value: 1.5 }), ...readers]);
  const [listed] = (await node.get('/v1/variables')).body.items;
  return pastIf(listed.readers === count && listed.readBy.length < count, 'the rest are counted');
}

/** A node with two finished runs, of which the older has the tag `rare`. */
async function moderated() {
  let now = Date.now();
  const documents = [onWord('spam'), chain('all', ['spam'], { when: true })];
  const node = await startServer(documents, { clock: () => now });
  const run = async (tag) => {
    now += 1000;
    return (await node.post('/v1/moderations?wait=true', { content: 'a', tags: [tag] })).body.id;
  };
  await run('rare');
  return { node, db: node.services.store.db, newer: await run('usual') };
}

/** The page has room for the older run while the newer is under the limit. */
async function moderationPage(bytes) {
  const { node, db } = await moderated();
  const state = sql`state || replace(hex(zeroblob(${bytes - 1} - octet_length(state))), '00', ' ')`;
  await db.updateTable('moderations').set({ state }).execute();
  const { items, next } = (await node.get('/v1/moderations')).body;
  return pastIf(items.length < 2 && next !== null, 'the page ends early');
}

async function searchedRuns(count) {
  const { node, db, newer } = await moderated();
  const columns = sql`tenant_hash, status, created_at, changed_at, state`;
  await sql`with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < ${count - 2})
    insert into moderations (id, ${columns})
    select printf('%036d', n), ${columns} from numbers, moderations where id = ${newer}`.execute(
    db,
  );
  const { items, next } = (await node.get('/v1/moderations?tag=rare')).body;
  expect(items.flatMap(({ tags }) => tags)).toEqual(items.map(() => 'rare'));
  return pastIf(items.length === 0 && next !== null, 'the page ends early');
}

const violating = (policy) => ({ decision: { violations: [{ policy }] } });

/** `count` newer records with payloads of `bytes` in all lie over the one that is sought. */
async function searchUnder(count, bytes) {
  const store = await testStore('sqlite', await placeFor('sqlite'));
  const sought = JSON.stringify(violating('rare'));
  const [each, rest] = [Math.floor(bytes / count), bytes % count];
  await sql`with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n <= ${count})
    insert into audit_records (chain_id, sequence, version, id, time_ms, action, entity_type,
      entity_id, actor_id, actor_type, salts, merkle_root, prev_hash, entry_hash, payload)
    select 'c', n, 2, '', n, 'decision.enforce', '', '', '', '', '', '', '', '',
      case n when 1 then ${sought} when 2 then ${padded(violating('usual'), each + rest)} else ${padded(violating('usual'), each)} end
    from numbers`.execute(store.db);
  const { items, next } = await searchTrail(
    store,
    readFilter({ policy: 'rare' }, undefined),
    1,
    undefined,
  );
  return pastIf(items.length === 0 && next !== null, 'the page ends early');
}

async function recordedTextOf(bytes) {
  const node = await startServer([policy('a')]);
  const input = `${text(bytes - 1)}.`;
  await node.post('/v1/agent-calls', { input });
  const [{ payload }] = (await node.get('/v1/audit?action=decision.enforce')).body.items;
  const kept = payload.request.input;
  return pastIf(kept !== input && input.endsWith(kept), 'the start is cut');
}

async function spendersOf(count) {
  const node = await startServer([policy('a')]);
  const feeder = insightFeeder(node.services.store);
  for (const agent of names(count)) feeder.count({ agent, cost: 1 });
  await feeder.save();
  const { byAgent, other } = (await node.get('/v1/insights/spend')).body;
  return pastIf(byAgent.length < count && other.byAgent.cost === count - byAgent.length, 'other');
}

export const LISTING_CASES: LimitCase[] = [
  ['Readers that a listed Variable names', 20, readersOf, { far: false }],
  ['The runs in a page of moderations', 4 * MB, moderationPage, { far: false }],
  ['Runs searched for that page', 20_000, searchedRuns, HEAVY],
  ['The recorded input or output of a proxy or hook', LIMITS.recordedTextBytes, recordedTextOf],
  ['Records searched for one page', 1_000_000, (n) => searchUnder(n - 1, 60 * n), HEAVY],
  // The size is judged after each 2,000 records.
  ['Their payloads, with policy', 128 * MB, (n) => searchUnder(2000, n - 1), HEAVY],
  ['Spenders in one list', INSIGHT_LIMITS.listed, spendersOf],
];
