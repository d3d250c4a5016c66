import { bulkInsert } from '../../runtime/store/bulk-insert.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import { shortHashOf } from './aggregation/fingerprint.ts';
import type { IncomingAlert } from './incoming-alert.ts';

/**
 * Alertmanager retries a webhook for one `group_interval`, 5 minutes by default. Past that, the same
 * `startsAt` is believed: Prometheus does fire it again, after it has lost touch with Alertmanager.
 */
const LATE_FIRING_MS = 300_000;
const IDS_PER_QUERY = 500;

const UPSERT = {
  into: 'alert_ids (id, created_at)',
  onConflict: 'on conflict (id) do update set created_at = excluded.created_at',
};

const episodeIdsOf = ({ fingerprint, source }: IncomingAlert): string[] =>
  (source?.startsMs ?? [])
    .slice(-IDS_PER_QUERY)
    .map((startMs) => shortHashOf([fingerprint, startMs]));

/** The ids of alerts that have been counted, and of episodes that their source has just resolved. */
export class SeenIds {
  readonly #nowMs: number;
  readonly #seenAt: Map<string, number>;
  readonly #added = new Set<string>();

  private constructor(nowMs: number, seenAt: Map<string, number>) {
    this.#nowMs = nowMs;
    this.#seenAt = seenAt;
  }

  static async load(
    tx: Transaction,
    arrivals: readonly IncomingAlert[],
    nowMs: number,
  ): Promise<SeenIds> {
    const ids = arrivals.flatMap((one) => one.idHash ?? episodeIdsOf(one));
    const seenAt = new Map<string, number>();
    for (let at = 0; at < ids.length; at += IDS_PER_QUERY) {
      const wanted = ids.slice(at, at + IDS_PER_QUERY);
      for (const row of await tx
        .selectFrom('alert_ids')
        .selectAll()
        .where('id', 'in', wanted)
        .execute())
        seenAt.set(row.id, row.created_at);
    }
    return new SeenIds(nowMs, seenAt);
  }

  /** Remembers the arrival, and returns whether it has been overtaken or counted before. */
  isRepeat(arrival: IncomingAlert): boolean {
    const { idHash, source } = arrival;
    if (idHash !== undefined) {
      if (this.#seenAt.has(idHash)) return true;
      this.#add(idHash);
      return false;
    }
    const ids = episodeIdsOf(arrival);
    if (source?.status === 'firing')
      return (
        ids.length > 0 &&
        ids.every((id) => this.#nowMs - (this.#seenAt.get(id) ?? 0) < LATE_FIRING_MS)
      );
    for (const id of ids) this.#add(id);
    return false;
  }

  async save(tx: Transaction): Promise<void> {
    const added = [...this.#added].map((id) => [id, this.#nowMs]);
    for (let at = 0; at < added.length; at += IDS_PER_QUERY)
      await bulkInsert(tx, UPSERT, added.slice(at, at + IDS_PER_QUERY));
  }

  #add(id: string): void {
    this.#seenAt.set(id, this.#nowMs);
    this.#added.add(id);
  }
}
