import { sql } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import { formatBytes, formatCount, quote } from '../../base/text.ts';
import type { Dependencies } from '../dependencies.ts';
import type { DeliveryRow } from './rows.ts';

const RECOUNT_MS = 1000;

export interface QueueDepth {
  provider: string;
  messages: number;
  bytes: number;
}

/**
 * The size of each provider's queue. Between counts in the database, a node applies its own
 * changes.
 */
export class QueueDepths {
  readonly #deps: Dependencies<'store' | 'limits'>;
  #depths = new Map<string, QueueDepth>();
  #counting: Promise<void> | undefined;
  #countedAt = Number.NEGATIVE_INFINITY;

  constructor(deps: Dependencies<'store' | 'limits'>) {
    this.#deps = deps;
  }

  count(status: DeliveryRow['status']): Promise<QueueDepth[]> {
    return this.#deps.store.db
      .selectFrom('deliveries')
      .select([
        'provider',
        sql<number>`count(*)`.as('messages'),
        sql<number>`sum(bytes)`.as('bytes'),
      ])
      .where('status', '=', status)
      .groupBy('provider')
      .execute();
  }

  change({ provider, bytes }: DeliveryRow, by: 1 | -1): void {
    const depth = this.#depths.get(provider) ?? { provider, messages: 0, bytes: 0 };
    depth.messages += by;
    depth.bytes += by * bytes;
    this.#depths.set(provider, depth);
  }

  async assertRoom(provider: string): Promise<void> {
    if (performance.now() - this.#countedAt >= RECOUNT_MS) {
      this.#counting ??= this.#recount().finally(() => {
        this.#counting = undefined;
      });
      await this.#counting;
    }
    const { queuedMessages, queuedBytes } = this.#deps.limits;
    const { messages = 0, bytes = 0 } = this.#depths.get(provider) ?? {};
    if (messages < queuedMessages && bytes < queuedBytes) return;
    const limit = `${formatCount(queuedMessages)} messages or ${formatBytes(queuedBytes)}`;
    throw new BylawError('QUEUE_FULL', `the queue of ${quote(provider)} is full, at ${limit}`, {
      help: 'send the request again later; GET /v1/providers shows what holds it up',
    });
  }

  async #recount(): Promise<void> {
    this.#depths = new Map((await this.count('queued')).map((depth) => [depth.provider, depth]));
    this.#countedAt = performance.now();
  }
}
