import type { SelectQueryBuilder } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { cursorAt, pastCursor } from '../../runtime/store/newest-first.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Tables } from '../../runtime/store/tables.ts';
import type { Dependencies } from '../dependencies.ts';
import {
  auditDeadLetter,
  type DeadLetter,
  deadLetterOf,
  type UndeliveredMessage,
} from './dead-letter.ts';
import { assertNotOvertaken } from './order.ts';
import type { Outbox } from './outbox.ts';
import { providerNamed } from './provider-caller.ts';
import { deliveryKeyOf, openDelivery, writeReport } from './rows.ts';
import type { Sender } from './sender.ts';

type DeadLettersDependencies = Dependencies<'store' | 'trail' | 'cipher' | 'snapshots' | 'clock'>;

export interface DeadLetterFilter {
  /** Undefined means all tenants. */
  readonly tenants: readonly string[] | undefined;
  readonly provider?: string | undefined;
  readonly errorKind?: string | undefined;
  /** Bounds the time of the failure. `fromMs` is inclusive. */
  readonly fromMs?: number | undefined;
  readonly toMs?: number | undefined;
  readonly limit: number;
  readonly cursor?: string | undefined;
}

export interface Operator {
  readonly actor: Actor;
  readonly tenants: readonly string[] | undefined;
}

/** What became of one page of dead letters. */
export interface BulkChange {
  readonly changed: number;
  readonly skipped: { readonly id: string; readonly code: string; readonly message: string }[];
  readonly next: string | null;
}

const deadLetterNotFound = (id: string): BylawError =>
  new BylawError('NOT_FOUND', `there is no dead letter ${quote(id)}`);

/** Holds the messages that have failed permanently, until someone resends or discards them. */
export class DeadLetters {
  readonly #deps: DeadLettersDependencies;
  readonly #outbox: Outbox;
  readonly #sender: Sender;

  constructor(deps: DeadLettersDependencies, outbox: Outbox, sender: Sender) {
    this.#deps = deps;
    this.#outbox = outbox;
    this.#sender = sender;
  }

  /** The newest first. An error's kind is sealed, so filtering by it can leave a page short. */
  async list(filter: DeadLetterFilter): Promise<{ items: DeadLetter[]; next: string | null }> {
    const { tenants, provider, errorKind, fromMs, toMs, limit, cursor } = filter;
    let query = this.#visibleTo(tenants);
    if (provider !== undefined) query = query.where('provider', '=', provider);
    if (fromMs !== undefined) query = query.where('since', '>=', fromMs);
    if (toMs !== undefined) query = query.where('since', '<', toMs);
    if (cursor !== undefined) query = query.where(pastCursor(cursor, 'since', 'dead letters'));
    const rows = await query
      .select(['id', 'provider', 'failures', 'since', 'letter'])
      .orderBy('since', 'desc')
      .orderBy('id', 'desc')
      .limit(limit + 1)
      .execute();
    const last = rows.length > limit ? rows[limit - 1] : undefined;
    const items = rows
      .slice(0, limit)
      .map((row) => deadLetterOf(row, this.#deps.cipher))
      .filter(({ error }) => errorKind === undefined || error?.kind === errorKind);
    return { items, next: last ? cursorAt(last.since, last.id) : null };
  }

  /** Queues it under the running snapshot, whose `allow` and `block` policies must let it pass. */
  async resend(id: string, operator: Operator, engine: PreparedEngine): Promise<void> {
    const { store, snapshots, clock } = this.#deps;
    const undelivered = await this.#find(id, operator, engine);
    await this.#assertSendable(undelivered, engine);
    await store.transaction(async (tx) => {
      const { snapshot } = engine;
      await assertNotOvertaken(tx, undelivered.row);
      const { numUpdatedRows } = await tx
        .updateTable('deliveries')
        .set({ status: 'queued', snapshot_id: snapshot.id, failures: 0, letter: null })
        .set({ since: Math.floor(clock()) })
        .where((eb) => eb.and({ id, status: 'dead' }))
        .executeTakeFirstOrThrow();
      if (numUpdatedRows === 0n) throw deadLetterNotFound(id);
      await snapshots.hold(tx, deliveryKeyOf(id), snapshot);
      await this.#reportAndAudit(tx, undelivered, 'resent', operator);
      await this.#outbox.schedule(tx, undelivered.row, undelivered.delivery);
    });
  }

  async discard(id: string, operator: Operator, engine: PreparedEngine): Promise<void> {
    const undelivered = await this.#find(id, operator, engine);
    await this.#deps.store.transaction(async (tx) => {
      const query = tx.deleteFrom('deliveries').where((eb) => eb.and({ id, status: 'dead' }));
      if ((await query.executeTakeFirstOrThrow()).numDeletedRows === 0n)
        throw deadLetterNotFound(id);
      await this.#reportAndAudit(tx, undelivered, 'discarded', operator);
    });
  }

  /** Each commits by itself, with its own record. One that fails again is too new for a later page. */
  async changeAll(
    change: 'resend' | 'discard',
    filter: DeadLetterFilter,
    operator: Operator,
    engine: PreparedEngine,
  ): Promise<BulkChange> {
    const { items, next } = await this.list(filter);
    const skipped: BulkChange['skipped'] = [];
    const ids = await this.#inOrder(items);
    for (const id of ids) {
      try {
        await this[change](id, operator, engine);
      } catch (error) {
        if (!(error instanceof BylawError) || error.code === 'STORE_UNAVAILABLE') throw error;
        skipped.push({ id, code: error.code, message: error.message });
      }
    }
    return { changed: ids.length - skipped.length, skipped, next };
  }

  /** The oldest first, though never before an earlier message with the same key. */
  async #inOrder(letters: readonly DeadLetter[]): Promise<string[]> {
    const ids = letters.map(({ id }) => id);
    if (ids.length === 0) return ids;
    const rows = this.#deps.store.db.selectFrom('deliveries').select('id').where('id', 'in', ids);
    return (await rows.orderBy('order_place').orderBy('since').execute()).map(({ id }) => id);
  }

  async #reportAndAudit(
    tx: Transaction,
    undelivered: UndeliveredMessage,
    outcome: 'resent' | 'discarded',
    { actor }: Operator,
  ): Promise<void> {
    const report =
      outcome === 'resent'
        ? ({ status: 'queued', attempts: 0 } as const)
        : ({ status: 'discarded', attempts: undelivered.row.failures } as const);
    await writeReport(tx, this.#deps, undelivered.delivery, report);
    await auditDeadLetter(tx, this.#deps, undelivered, { outcome, actor });
  }

  async #assertSendable(
    { row, delivery }: UndeliveredMessage,
    engine: PreparedEngine,
  ): Promise<void> {
    const provider = quote(row.provider);
    if (!providerNamed(engine, row.provider)) {
      throw new BylawError('CONFLICT', `the running snapshot has no provider named ${provider}`);
    }
    await this.#outbox.depths.assertRoom(row.provider, row.tenant_hash);
    // An approval notice is the node's own message, so policies never apply to it.
    if (delivery.isConfidential) return;
    const { allowed, policy } = await this.#sender.recheck(delivery, row.provider, engine);
    if (allowed) return;
    const blocker = policy === null ? 'a policy' : `the policy ${quote(policy)}`;
    throw new BylawError('CONFLICT', `${blocker} does not let this message go through ${provider}`);
  }

  async #find(
    id: string,
    { tenants }: Operator,
    engine: PreparedEngine,
  ): Promise<UndeliveredMessage> {
    const row = await this.#visibleTo(tenants).selectAll().where('id', '=', id).executeTakeFirst();
    if (!row) throw deadLetterNotFound(id);
    return {
      row,
      delivery: openDelivery(row, this.#deps.cipher),
      content: engine.snapshot.content,
    };
  }

  #visibleTo(tenants: Operator['tenants']): SelectQueryBuilder<Tables, 'deliveries', object> {
    const dead = this.#deps.store.db.selectFrom('deliveries').where('status', '=', 'dead');
    return tenants ? dead.where('tenant_hash', 'in', ['', ...tenants.map(hashOfTenant)]) : dead;
  }
}
