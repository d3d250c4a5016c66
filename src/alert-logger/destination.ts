import type { Alert } from '../model/notifications/alert.ts';
import type { BufferedAlert } from './journal.ts';

/** A node, a provider or an adapter. */
export interface AlertDestination {
  /** For messages, and for the name of its file. */
  readonly name: string;
  /** The most entries in one `send`. */
  readonly batch: number;
  /** How long the next entry must wait for its turn. With 0, it has taken that turn. */
  rateLimitDelay?(entry: BufferedAlert): Promise<number>;
  /** An error may have `retryable: false` or `retryAfterMs`. */
  send(entries: readonly BufferedAlert[], signal: AbortSignal): Promise<unknown>;
}

/** What is put in the buffers for one alert, and where it goes from there. */
export interface AlertPipeline {
  readonly destinations: readonly AlertDestination[];
  accept(alert: Alert, nowMs: number): readonly BufferedAlert[];
  /** For an alert about the logger itself, which is never held back. */
  single(alert: Alert): BufferedAlert;
  /** What the passing of time has caused. */
  advance?(nowMs: number): readonly BufferedAlert[];
  close(): unknown;
}
