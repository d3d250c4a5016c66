import { sql } from 'kysely';
import { formatBytes, formatCount, quote } from '../../base/text.ts';
import { hasRoom, queueFull, Shares } from '../../runtime/store/fair-share.ts';
import type { Dependencies } from '../dependencies.ts';
import type { DeliveryRow } from './rows.ts';

const RECOUNT_MS = 1000;

const REFUSALS = {
  queued: {
    where: 'in the queue of',
    help: 'send the request again later; GET /v1/providers shows what holds it up',
  },
  delayed: { where: 'delayed for', help: 'send the request again later, or delay fewer messages' },
};

export interface QueueDepth {
  provider: string;
  messages: number;
  bytes: number;
}

interface ProviderShares {
  readonly messages: Shares;
  readonly bytes: Shares;
}

/**
 * The size of each provider's queue, or of its delayed messages. Between counts in the database, a node applies its own
 * changes.
 */
export class QueueDepths {
  readonly #deps: Dependencies<'store' | 'limits'>;
  readonly #status: keyof typeof REFUSALS;
  readonly #shares = new Map<string, ProviderShares>();
  #counting: Promise<void> | undefined;
  #countedAt = Number.NEGATIVE_INFINITY;

  constructor(deps: Dependencies<'store' | 'limits'>, status: keyof typeof REFUSALS) {
    this.#deps = deps;
    this.#status = status;
  }

  count(status: DeliveryRow['status']): Promise<QueueDepth[]> {
    return this.#byProvider(status).execute();
  }

  change({ provider, tenant_hash, bytes }: DeliveryRow, by: 1 | -1): void {
    this.#add({ provider, tenant_hash, messages: by, bytes: by * bytes });
  }

  async hasRoom(provider: string, tenantHash: string): Promise<boolean> {
    if (performance.now() - this.#countedAt >= RECOUNT_MS) {
      this.#counting ??= this.#recount().finally(() => {
        this.#counting = undefined;
      });
      await this.#counting;
    }
    const { limits } = this.#deps;
    const { messages, bytes } = this.#sharesOf(provider);
    return (
      hasRoom(messages.of(tenantHash), limits[`${this.#status}Messages`]) &&
      hasRoom(bytes.of(tenantHash), limits[`${this.#status}Bytes`])
    );
  }

  async assertRoom(provider: string, tenantHash: string): Promise<void> {
    if (await this.hasRoom(provider, tenantHash)) return;
    const { limits } = this.#deps;
    const count = formatCount(limits[`${this.#status}Messages`]);
    const size = formatBytes(limits[`${this.#status}Bytes`]);
    const { where, help } = REFUSALS[this.#status];
    throw queueFull(`${count} messages or ${size} ${where} ${quote(provider)}`, help);
  }

  #sharesOf(provider: string): ProviderShares {
    const shares = this.#shares.get(provider) ?? { messages: new Shares(), bytes: new Shares() };
    this.#shares.set(provider, shares);
    return shares;
  }

  #add({ provider, tenant_hash, messages, bytes }: QueueDepth & { tenant_hash: string }): void {
    const shares = this.#sharesOf(provider);
    shares.messages.change(tenant_hash, messages);
    shares.bytes.change(tenant_hash, bytes);
  }

  #byProvider(status: DeliveryRow['status']) {
    return this.#deps.store.db
      .selectFrom('deliveries')
      .select([
        'provider',
        sql<number>`count(*)`.as('messages'),
        sql<number>`sum(bytes)`.as('bytes'),
      ])
      .where('status', '=', status)
      .groupBy('provider');
  }

  async #recount(): Promise<void> {
    const rows = await this.#byProvider(this.#status)
      .select('tenant_hash')
      .groupBy('tenant_hash')
      .execute();
    this.#shares.clear();
    for (const row of rows) this.#add(row);
    this.#countedAt = performance.now();
  }
}
