export const STREAM_LIMITS = {
  open: 256,
  /** So that one tenant's key cannot take every place. */
  openForOneKey: 64,
  tail: 1000,
  /** SQLite holds up the node for as long as a query runs, so a search for a tail is sliced. */
  sliceRecords: 5000,
  pollMs: 200,
  reconnectMs: 1000,
  heartbeatMs: 15_000,
  /** How long a reader may leave a page unread. */
  stallMs: 30_000,
  /** How many records a reader may lose against the closest it has been to the newest. */
  lagRecords: 100_000,
  /** The rows of the feed that are kept, and so how far back a stream can resume. */
  segments: 500_000,
};

export type StreamLimits = Readonly<typeof STREAM_LIMITS>;
