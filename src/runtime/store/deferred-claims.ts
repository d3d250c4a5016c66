import { compareText } from '../../base/compare-text.ts';
import type { Cell, Cells } from '../../engine/state/cells.ts';
import { type CounterKey, Counters } from '../../engine/state/counters.ts';
import { bulkInsert } from './bulk-insert.ts';
import type { Transaction } from './store.ts';

/** Cells that are yet to be written, by the hash of their key. */
export type PendingClaims = ReadonlyMap<string, Cell>;

/**
 * The counters of one request. Its claims stay in memory until `takeClaims` commits them with the
 * request's work. A crash therefore cannot leave a claim that makes the request's retry look like a
 * duplicate.
 */
export class DeferredClaims extends Counters {
  readonly pending = new Map<string, Cell>();
  readonly #buffered: Counters;

  constructor(cells: Cells) {
    super(cells);
    this.#buffered = new Counters({
      read: cells.read,
      update: async (keyHash, now, change) => {
        const { result, write } = change(
          this.pending.get(keyHash) ?? (await cells.read(keyHash, now)),
        );
        if (write && write.expiresAt > now) this.pending.set(keyHash, write);
        else if (write) this.pending.delete(keyHash);
        return result;
      },
    });
  }

  override claim(key: CounterKey, owner: string, until: number, now: number): Promise<boolean> {
    return this.#buffered.claim(key, owner, until, now);
  }

  override releaseClaim(key: CounterKey, owner: string, now: number): Promise<void> {
    return this.#buffered.releaseClaim(key, owner, now);
  }
}

/** False if another request has taken any of them meanwhile; the caller must then roll back. */
export async function takeClaims(
  tx: Transaction,
  claims: readonly PendingClaims[],
  now: number,
): Promise<boolean> {
  const rows: [string, string, number][] = [];
  for (const pending of claims) {
    for (const [keyHash, { value, expiresAt }] of pending) rows.push([keyHash, value, expiresAt]);
  }
  // In one order everywhere, so that two transactions cannot wait for each other.
  rows.sort(([left], [right]) => compareText(left, right));
  const insert = {
    into: 'counters (key_hash, value, expires_at)',
    onConflict: `on conflict (key_hash) do update
      set value = excluded.value, expires_at = excluded.expires_at where counters.expires_at <= ?`,
    parameters: [Math.floor(now)],
  };
  return (await bulkInsert(tx, insert, rows)) === rows.length;
}
