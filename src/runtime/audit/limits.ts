const MEGABYTE = 1024 * 1024;

export const TRAIL_LIMITS = {
  /** The size of each of two queues: events that a response waits for, and all others. */
  waitingEvents: 20_000,
  waitingBytes: 64 * MEGABYTE,
  /** One transaction, or one archive file. */
  batchEvents: 1000,
  batchBytes: 4 * MEGABYTE,
  /** One read of a verification or an export. */
  pageRecords: 200,
  /** How long background events wait, so that they share a commit. */
  lingerMs: 10,
  retryMs: 250,
  checkpointMs: 60_000,
  retentionMs: 600_000,
} as const;

/** The first items that fit in one batch of `maxBytes`, and always at least one. */
export function firstBatch<Item extends { readonly bytes: number }>(
  items: readonly Item[],
  maxBytes: number = TRAIL_LIMITS.batchBytes,
): Item[] {
  let bytes = 0;
  const end = items.findIndex((item, at) => {
    bytes += item.bytes;
    return at > 0 && (bytes > maxBytes || at >= TRAIL_LIMITS.batchEvents);
  });
  return items.slice(0, end < 0 ? undefined : end);
}
