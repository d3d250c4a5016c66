import { randomUUID } from 'node:crypto';
import { sql } from 'kysely';
import { refuseNewerDatabase } from '../migrate.ts';
import type { JobRow } from '../migrations/001-jobs.ts';
import type { Store, Transaction } from '../store.ts';
import type { Job, JobOutcome, NewJob, QueueDepth } from './job.ts';

export const LEASE_MS = 30_000;

function rowToJob({ id, type, queue, payload, attempts }: JobRow, lease: string): Job {
  return { id, type, queue, payload: JSON.parse(payload), attempt: attempts, lease };
}

function jobToRow(
  { id = randomUUID(), type, queue = type, payload }: NewJob,
  runAt: number,
): JobRow {
  const state = { run_at: Math.ceil(runAt), attempts: 0, lease: null, last_error: null };
  return { id, type, queue, payload: JSON.stringify(payload ?? null), ...state };
}

const INSERT = `insert into jobs (id, type, queue, payload, run_at, attempts, lease)
  values (?, ?, ?, ?, ?, ?, ?) on conflict (id) do nothing`;

async function insertRow(tx: Transaction, row: JobRow): Promise<boolean> {
  const { id, type, queue, payload, run_at, attempts, lease } = row;
  const result = await tx.run(INSERT, [id, type, queue, payload, run_at, attempts, lease]);
  return result.numAffectedRows === 1n;
}

export async function insertJob(
  tx: Transaction,
  job: NewJob,
  now: number,
): Promise<string | undefined> {
  const row = jobToRow(job, job.runAt ?? now);
  return (await insertRow(tx, row)) ? row.id : undefined;
}

export async function insertLeased(
  tx: Transaction,
  job: NewJob,
  now: number,
): Promise<Job | undefined> {
  const row = { ...jobToRow(job, now + LEASE_MS), attempts: 1, lease: randomUUID() };
  return (await insertRow(tx, row)) ? rowToJob(row, row.lease) : undefined;
}

/** Steps through the index from queue to queue, so that a long backlog costs nothing here. */
export async function findDueQueues(
  { db }: Store,
  types: readonly string[],
  now: number,
): Promise<string[]> {
  const { rows } = await sql<{ name: string }>`with recursive queues (name) as (
      select min(queue) from jobs
      union all
      select (select min(queue) from jobs where queue > name) from queues where name is not null
    )
    select name from queues where (
      select run_at from jobs
      where queue = name and run_at <= ${now} and type in (${sql.join(types)})
      order by run_at limit 1
    ) is not null`.execute(db);
  return rows.map((row) => row.name);
}

export async function claimJobs(
  tx: Transaction,
  wanted: { queue: string; types: readonly string[]; count: number },
  now: number,
): Promise<Job[]> {
  const due = tx
    .selectFrom('jobs')
    .selectAll()
    .where('queue', '=', wanted.queue)
    .where('run_at', '<=', now)
    .where('type', 'in', wanted.types)
    .orderBy('run_at')
    .limit(wanted.count);
  const rows = await (tx.dialect === 'postgres' ? due.forUpdate().skipLocked() : due).execute();
  if (rows.length === 0) return [];
  // Checked after the read, so that a job written by a newer node is never seen without that node's
  // migration.
  await refuseNewerDatabase(tx);
  const lease = randomUUID();
  const ids = rows.map((row) => row.id);
  await tx
    .updateTable('jobs')
    .set({ lease, run_at: now + LEASE_MS, attempts: sql`attempts + 1` })
    .where('id', 'in', ids)
    .execute();
  return rows.map((row) => rowToJob({ ...row, attempts: row.attempts + 1 }, lease));
}

/** False if the lease has been lost. */
export async function updateLeased(
  tx: Transaction,
  job: Job,
  changes: Partial<JobRow>,
): Promise<boolean> {
  const { numUpdatedRows } = await tx
    .updateTable('jobs')
    .set(changes)
    .where('id', '=', job.id)
    .where('lease', '=', job.lease)
    .executeTakeFirstOrThrow();
  return numUpdatedRows === 1n;
}

export async function deleteJob(tx: Transaction, id: string, lease?: string): Promise<boolean> {
  const { numAffectedRows } = await (lease === undefined
    ? tx.run('delete from jobs where id = ?', [id])
    : tx.run('delete from jobs where id = ? and lease = ?', [id, lease]));
  return numAffectedRows === 1n;
}

/** False, with nothing written, if the lease has been lost. */
export async function finishJob(tx: Transaction, job: Job, outcome: JobOutcome): Promise<boolean> {
  const { retryAt, repeatAt, payload, write } = outcome;
  const nextRun = retryAt ?? repeatAt;
  const held = await (nextRun === undefined
    ? deleteJob(tx, job.id, job.lease)
    : updateLeased(tx, job, {
        lease: null,
        last_error: null,
        run_at: Math.ceil(nextRun),
        ...(retryAt === undefined && { attempts: 0 }),
        ...(payload !== undefined && { payload: JSON.stringify(payload) }),
      }));
  if (held) await write?.(tx);
  return held;
}

export async function countJobs({ db }: Store, now: number): Promise<QueueDepth[]> {
  const { rows } = await sql<QueueDepth>`select queue, count(*) as depth,
    count(*) filter (where run_at <= ${now}) as due from jobs group by queue order by queue`.execute(
    db,
  );
  return rows;
}
