import { mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { startPostgres } from '../contenders/postgres.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { median } from '../harness/rounds.mjs';
import { makeWorkload } from '../harness/workload.mjs';

export const title = 'Searching the audit trail';
export const tools = ['taskset'];

const START_MS = Date.UTC(2020, 0);
const REQUESTS = 15;
const at = (ms) => new Date(START_MS + ms).toISOString();

/** What is asked, and how many records it must find. */
const SEARCHES = [
  ['By id', '?entityId=decision-5', 1],
  ['A rare tenant', '?tenant=rare', 50],
  ['A common tenant', '?tenant=tenant-3', 100],
  ['A rare outcome', '?outcome=block', 50],
  ['A common tenant with a rare outcome', '?tenant=tenant-3&outcome=block', 0],
  ['An old second', `?from=${at(1000)}&to=${at(2000)}`, 100],
  ['An empty day, as CSV', '/export?format=csv&from=2019-01-01&to=2019-01-02', 0],
];

const insertion = (first, last) => `with recursive numbers (n) as (
    select ${first} union all select n + 1 from numbers where n < ${last}
  )
  insert into audit_records (chain_id, sequence, version, id, time_ms, action, outcome, entity_type,
    entity_id, tenant, actor_id, actor_type, salts, merkle_root, prev_hash, entry_hash, payload)
  select 'filled', n, 1, '', ${START_MS} + n, 'decision.enforce',
    case when n <= 50 then 'block' else 'allow' end, 'decision', 'decision-' || n,
    case when n <= 50 then 'rare' else 'tenant-' || (n % 10) end, '', '', '', '', '', '',
    '{"input":"${'a'.repeat(400)}"}'
  from numbers`;

async function timeOf({ origin, headers: { authorization } }, [name, path, expected]) {
  const times = [];
  for (let round = 0; round < REQUESTS; round++) {
    const started = performance.now();
    const answer = await fetch(`${origin}/v1/audit${path}`, { headers: { authorization } });
    const text = await answer.text();
    times.push(performance.now() - started);
    const found = text.startsWith('{')
      ? JSON.parse(text).items?.length
      : text.trim().split('\n').length - 1;
    if (found !== expected) throw new Error(`${name} found ${found} records, not ${expected}`);
  }
  return median(times);
}

/** For each size, a column with the time of each search. */
async function columnsFor(database, node, execute, sizes) {
  const columns = [];
  for (const [step, size] of sizes.entries()) {
    progress(`search: ${whole(size)} records on ${database}`);
    // In parts, so that the node is not kept from writing for long.
    for (let done = sizes[step - 1] ?? 0; done < size; done += sizes[0]) {
      await execute(insertion(done + 1, done + sizes[0]));
    }
    const ofSize = [];
    for (const search of SEARCHES) ofSize.push(await timeOf(node, search));
    columns.push({ heading: `${database}, ${whole(size)}`, times: ofSize });
  }
  return columns;
}

export async function run({ quick, scratch }) {
  const sizes = quick ? [25_000, 250_000] : [100_000, 1_000_000];
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject(makeWorkload('mixed', 10), scratch));

  const folder = mkdtempSync(join(scratch, 'search-'));
  const onSqlite = await startNode(registry, folder);
  const file = new Sqlite(join(folder, readdirSync(folder)[0], 'bylaw.db'));
  const measured = await columnsFor('SQLite', onSqlite, (sql) => file.exec(sql), sizes);
  file.close();

  const postgres = await startPostgres();
  const client = new pg.Client(postgres.url);
  try {
    await client.connect();
    const node = await startNode(registry, scratch, ['--database', postgres.url]);
    measured.push(...(await columnsFor('PostgreSQL', node, (sql) => client.query(sql), sizes)));
  } finally {
    await client.end();
    postgres.stop();
  }
  const columns = ['Search', ...measured.map(({ heading }) => heading)];
  const rows = SEARCHES.map(([name], at) => [
    name,
    ...measured.map(({ times }) => figure(times[at])),
  ]);
  return { tables: [{ caption: 'Milliseconds, by the number of records:', columns, rows }] };
}
