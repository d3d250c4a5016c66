// How tenants share a bounded queue. A tenant may add to it while it holds less than is still free,
// out of twice the queue's limit. So a tenant that is alone gets exactly the limit, tenants that all
// want more tend to equal parts, and there is room left for one that holds little.

import { type RawBuilder, sql } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import type { Transaction } from './store.ts';
import type { Tables } from './tables.ts';

/** How much of a queue is in use: by one tenant, and by all of them. */
export interface Share {
  readonly own: number;
  readonly total: number;
}

export const hasRoom = ({ own, total }: Share, limit: number): boolean => own < 2 * limit - total;

/** `what` names the limit, as in "10,000 open groups". */
export function queueFull(what: string, help = 'try again shortly'): BylawError {
  const message = `the limit of ${what} is reached, and this tenant has used its share`;
  return new BylawError('QUEUE_FULL', message, { help });
}

/** The shares of a queue that is kept in memory. */
export class Shares {
  readonly #held = new Map<string, number>();
  #total = 0;

  of(tenant: string): Share {
    return { own: this.#held.get(tenant) ?? 0, total: this.#total };
  }

  change(tenant: string, by: number): void {
    const own = this.of(tenant).own + by;
    if (own === 0) this.#held.delete(tenant);
    else this.#held.set(tenant, own);
    this.#total += by;
  }
}

/** A queue that is some of the rows of a table with a `tenant_hash`. */
export interface StoredQueue {
  readonly table: keyof Tables;
  readonly where: RawBuilder<unknown>;
  readonly limit: number;
}

/** `added` is how many rows the transaction has already inserted for what it wants to add. */
export async function hasRoomInTable(
  tx: Transaction,
  { table, where, limit }: StoredQueue,
  tenantHash: string,
  added = 0,
): Promise<boolean> {
  const count = async (also: RawBuilder<unknown>): Promise<number> => {
    const query = sql<{ size: number }>`select count(*) as size from ${sql.table(table)}
      where ${where} ${also}`;
    return Number((await query.execute(tx)).rows[0]?.size) - added;
  };
  const total = await count(sql``);
  if (total < limit) return true;
  return hasRoom({ own: await count(sql`and tenant_hash = ${tenantHash}`), total }, limit);
}
