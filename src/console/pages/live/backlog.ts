import type { AuditRecord } from '../../../evidence/record.ts';

export const BACKLOG_LIMITS = { records: 2000, characters: 20_000_000 };

export interface FeedEntry {
  /** Counts up from 1, in the order of arrival. */
  readonly number: number;
  readonly record: AuditRecord;
  readonly size: number;
}

/** The newest records of a stream, bounded in number and in size. */
export class Backlog {
  received = 0;
  readonly #entries: FeedEntry[] = [];
  #size = 0;

  add(record: AuditRecord, size: number): void {
    const entries = this.#entries;
    entries.push({ number: ++this.received, record, size });
    this.#size += size;
    while (
      entries.length > BACKLOG_LIMITS.records ||
      (this.#size > BACKLOG_LIMITS.characters && entries.length > 1)
    ) {
      this.#size -= entries.shift()?.size ?? 0;
    }
  }

  newestFirst(): FeedEntry[] {
    return this.#entries.toReversed();
  }
}
