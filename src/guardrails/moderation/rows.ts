import { sql } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';
import type { JsonObject } from '../../base/json.ts';
import { formatCount } from '../../base/text.ts';
import { type ModerationRun, moderationOf } from '../../engine/moderation/run.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import type { Moderation } from '../../model/guardrails/moderation.ts';
import type { RecordedAnswer } from '../../model/guardrails/validator.ts';
import { LIMITS } from '../../model/limits.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import { hasRoomInTable, queueFull } from '../../runtime/store/fair-share.ts';
import type { Store, Transaction } from '../../runtime/store/store.ts';
import { type SweepContext, sweepTable } from '../../runtime/store/sweep.ts';
import type { Tables } from '../../runtime/store/tables.ts';

export type ModerationRow = Tables['moderations'];

/** A run that has not ended, with what its record will need. */
export interface ModerationProgress {
  readonly run: ModerationRun;
  readonly actor: Actor;
  readonly trace?: TraceContext | undefined;
  readonly answers: readonly RecordedAnswer[];
  /** The request as its record shows it, if `pii` checks find anything in it. */
  readonly masked?: { readonly request: JsonObject; readonly paths: string[] } | undefined;
}

const FORMAT = 1;
/** A run of an earlier release keeps its place in the list when it changes. */
const LISTED_AT = sql<number>`coalesce(moderations.created_at, moderations.changed_at)`;

/** Names the run's row, its job and its hold on a snapshot. */
export const moderationKey = (id: string): string => `moderation:${id}`;

export const tenantHashOf = (orgId: string | null | undefined): string =>
  orgId ? hashOfTenant(orgId) : '';

/** Reads and writes runs, which are sealed in the database. */
export class ModerationRows {
  readonly #cipher: PayloadCipher;

  constructor(cipher: PayloadCipher) {
    this.#cipher = cipher;
  }

  find(db: Store['db'], id: string): Promise<ModerationRow | undefined> {
    return db.selectFrom('moderations').selectAll().where('id', '=', id).executeTakeFirst();
  }

  async findAll(
    db: Store['db'],
    keys: readonly { readonly id: string }[],
  ): Promise<Map<string, ModerationRow>> {
    const ids = keys.map(({ id }) => id);
    const rows = await db.selectFrom('moderations').selectAll().where('id', 'in', ids).execute();
    return new Map(rows.map((row) => [row.id, row]));
  }

  progressOf(row: ModerationRow): ModerationProgress {
    return this.#open(row) as ModerationProgress;
  }

  /** `tenants` are the reader's. Their hashes identify a failed run that has lost its `orgId`. */
  viewOf(row: ModerationRow, tenants: readonly string[] = []): Moderation {
    if (row.status === 'completed') {
      const ended = this.#open(row) as Moderation;
      const orgId = ended.orgId ?? tenants.find((one) => hashOfTenant(one) === row.tenant_hash);
      return { ...ended, orgId };
    }
    const view = moderationOf(this.progressOf(row).run);
    // A review may have settled the result, but the run is over only once that is recorded.
    return row.status === 'running' ? { ...view, status: 'running', result: null } : view;
  }

  saveProgress(
    tx: Transaction,
    status: 'running' | 'paused',
    progress: ModerationProgress,
    now: number,
  ): Promise<void> {
    const { run, masked } = progress;
    // Nothing reads the original once it is masked, so it is not kept.
    const { input, metadata } = masked ? run.changed : {};
    const replaced = { ...(input !== undefined && { content: '' }), ...(metadata && { metadata }) };
    const kept = { ...run, request: { ...run.request, ...replaced } };
    const about = { id: run.id, status, orgId: run.request.orgId };
    return this.#save(tx, about, { ...progress, run: kept }, now);
  }

  /** Leaves the sealed state as it is. */
  async markRunning(tx: Transaction, id: string): Promise<void> {
    await tx.updateTable('moderations').set({ status: 'running' }).where('id', '=', id).execute();
  }

  saveResult(tx: Transaction, moderation: Moderation, now: number): Promise<void> {
    return this.#save(tx, moderation, moderation, now);
  }

  async #save(
    tx: Transaction,
    { id, status, orgId }: Pick<Moderation, 'id' | 'status' | 'orgId'>,
    value: ModerationProgress | Moderation,
    now: number,
  ): Promise<void> {
    const state = this.#cipher.seal(
      stringifyExactJson({ format: FORMAT, value }),
      moderationKey(id),
    );
    const changes = { status, state, changed_at: Math.floor(now) };
    await tx
      .insertInto('moderations')
      .values({ id, tenant_hash: tenantHashOf(orgId), created_at: changes.changed_at, ...changes })
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet({ ...changes, created_at: LISTED_AT }),
      )
      .execute();
  }

  #open({ id, state }: ModerationRow): unknown {
    const text = this.#cipher.open(state, moderationKey(id));
    const { format, value } = parseExactJson<{ format: number; value: unknown }>(text);
    if (format === FORMAT) return value;
    throw new BylawError('STORE_TOO_NEW', `a newer Bylaw stored the moderation ${id}`);
  }
}

export async function assertRoom(
  tx: Transaction,
  tenantHash: string,
  status: 'running' | 'paused',
  limit: number,
): Promise<void> {
  const queue = { table: 'moderations', where: sql`status = ${status}`, limit } as const;
  if (await hasRoomInTable(tx, queue, tenantHash)) return;
  const help = status === 'paused' ? 'decide the pending approvals' : undefined;
  throw queueFull(`${formatCount(limit)} ${status} runs`, help);
}

export function sweepRuns(sweep: SweepContext, now: number): Promise<void> {
  const cutoff = Math.floor(now) - LIMITS.moderationKeptMs;
  return sweepTable(sweep, 'moderations', sql`status = 'completed' and changed_at <= ${cutoff}`);
}
