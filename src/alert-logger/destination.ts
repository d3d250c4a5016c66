import type { Alert, AlertLevel } from '../model/notifications/alert.ts';
import type { BufferedAlert } from './journal.ts';

/** A node, a provider or an adapter. */
export interface AlertDestination {
  /** For messages, and for the name of its file. */
  readonly name: string;
  /** The most entries in one `send`. */
  readonly batch: number;
  /** The levels that it gets. By default, all. */
  readonly levels?: readonly AlertLevel[] | undefined;
  /** Whether it needs every resolution, since each closes something there. */
  readonly closesIncidents?: boolean | undefined;
  /** Whether an entry is for it. By default, all are. */
  wants?(entry: BufferedAlert): boolean;
  /** How long the rate limit delays the next entry. A result of 0 uses up one token. */
  rateLimitDelay?(entry: BufferedAlert): Promise<number>;
  /** An error may have `retryable: false` or `retryAfterMs`. */
  send(entries: readonly BufferedAlert[], signal: AbortSignal): Promise<unknown>;
}

/** Turns an alert into buffer entries, and lists the destinations that they go to. */
export interface AlertPipeline {
  readonly destinations: readonly AlertDestination[];
  accept(alert: Alert, nowMs: number): readonly BufferedAlert[];
  /** For an alert about the logger itself, which is never held back. */
  single(alert: Alert): BufferedAlert;
  /** Returns the digests and resolutions that are due. */
  advance?(nowMs: number): readonly BufferedAlert[];
  close(): unknown;
}
