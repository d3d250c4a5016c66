import type { Clock } from '../../base/clock.ts';
import { invalidSnapshot, loadSnapshot } from '../../engine/load-snapshot.ts';
import { type Snapshot, snapshotIdOf } from '../../model/snapshot/snapshot.ts';
import type { Store, Transaction } from '../store/store.ts';
import type { Prepare, PreparedEngine } from './prepare.ts';

const CACHED_ENGINES = 4;
/** A node renews a snapshot's `used_at` well before a sweep could remove it under a new hold. */
const RENEW_MS = 10 * 60_000;
const UNUSED_MS = 60 * 60_000;

const HOLD = 'insert into snapshot_holds (holder, snapshot_id) values (?, ?)';

export interface StoredSnapshotsOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly prepare: Prepare;
  readonly running: () => PreparedEngine | undefined;
}

/** Lets work that outlives a swap finish on the snapshot it began with, on any node. */
export class StoredSnapshots {
  readonly #options: StoredSnapshotsOptions;
  /** The least recently used first. */
  readonly #engines = new Map<string, Promise<PreparedEngine>>();
  readonly #renewedAt = new WeakMap<Snapshot, number>();

  constructor(options: StoredSnapshotsOptions) {
    this.#options = options;
  }

  /** Keeps the snapshot until `holder`, such as `moderation:ID`, is released. */
  async hold(tx: Transaction, holder: string, snapshot: Snapshot): Promise<void> {
    const now = this.#options.clock();
    if (now - (this.#renewedAt.get(snapshot) ?? -Infinity) >= RENEW_MS) {
      await saveSnapshot(tx, snapshot, now);
      tx.afterCommit(() => this.#renewedAt.set(snapshot, now));
    }
    await tx.run(HOLD, [holder, snapshot.id]);
  }

  async heldBy(db: Store['db'], holder: string): Promise<string | undefined> {
    const holds = db.selectFrom('snapshot_holds').select('snapshot_id');
    return (await holds.where('holder', '=', holder).executeTakeFirst())?.snapshot_id;
  }

  async release(tx: Transaction, holder: string): Promise<void> {
    await tx.run('delete from snapshot_holds where holder = ?', [holder]);
  }

  /** Call it outside any transaction. It throws if this node cannot run the snapshot. */
  async engineOf(id: string): Promise<PreparedEngine> {
    const running = this.#options.running();
    if (running?.snapshot.id === id) return running;
    const engine = this.#engines.get(id) ?? this.#load(id);
    this.#engines.delete(id);
    this.#engines.set(id, engine);
    const [oldest = id] = this.#engines.keys();
    if (this.#engines.size > CACHED_ENGINES) this.#engines.delete(oldest);
    return engine.catch((error: unknown) => {
      this.#engines.delete(id);
      throw error;
    });
  }

  async sweep(): Promise<void> {
    const { store, clock } = this.#options;
    await store.transaction((tx) =>
      tx
        .deleteFrom('stored_snapshots')
        .where('used_at', '<', clock() - UNUSED_MS)
        .where('id', 'not in', tx.selectFrom('snapshot_holds').select('snapshot_id'))
        .execute(),
    );
  }

  async #load(id: string): Promise<PreparedEngine> {
    const { store, prepare } = this.#options;
    const row = await store.db
      .selectFrom('stored_snapshots')
      .select('content')
      .where('id', '=', id)
      .executeTakeFirst();
    if (!row) throw invalidSnapshot(`${id} is not in the database`);
    const bytes = Buffer.from(row.content);
    if (snapshotIdOf(bytes) !== id) throw invalidSnapshot(`the stored ${id} has another digest`);
    return prepare(await loadSnapshot(bytes));
  }
}

async function saveSnapshot(tx: Transaction, { id, bytes }: Snapshot, now: number): Promise<void> {
  const renewed = await tx
    .updateTable('stored_snapshots')
    .set({ used_at: now })
    .where('id', '=', id)
    .returning('id')
    .executeTakeFirst();
  if (renewed) return;
  await tx
    .insertInto('stored_snapshots')
    .values({ id, content: new TextDecoder().decode(bytes), used_at: now })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}
