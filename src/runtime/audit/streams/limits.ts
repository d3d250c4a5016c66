export const STREAM_LIMITS = {
  open: 256,
  /** So that one tenant's key cannot use all of a node's streams. */
  openForOneKey: 64,
  tail: 1000,
  /**
   * A SQLite query blocks the node while it runs, so the search for a tail scans this many records
   * at a time.
   */
  sliceRecords: 5000,
  pollMs: 200,
  reconnectMs: 1000,
  heartbeatMs: 15_000,
  /** How long a reader may leave a page unread. */
  stallMs: 30_000,
  /** How many records a reader may fall behind, measured from the smallest lag it has had. */
  lagRecords: 100_000,
  /** The rows of the feed that are kept, and so how far back a stream can resume. */
  segments: 500_000,
};

export type StreamLimits = Readonly<typeof STREAM_LIMITS>;
