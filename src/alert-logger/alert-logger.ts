import type { AlertDetails } from './options.ts';

export interface FlushOptions {
  /** By default, 5 s. */
  readonly timeoutMs?: number | undefined;
}

/** Summed over the destinations. */
export interface AlertLoggerStatus {
  readonly buffered: number;
  readonly dropped: number;
}

/**
 * What `createAlertLogger` gives. Nothing in it throws or rejects, and each call can be passed
 * around as a callback. It is a class so that Nest can inject it; any object of this shape fits.
 */
export abstract class AlertLogger {
  abstract readonly info: (title: string, message?: unknown, details?: AlertDetails) => void;
  abstract readonly warn: (title: string, error?: unknown, details?: AlertDetails) => void;
  /** Its level is `critical`. */
  abstract readonly error: (title: string, error?: unknown, details?: AlertDetails) => void;
  /** Resolves when all is sent, when what is left has just failed, or when the time is up. */
  abstract readonly flush: (options?: FlushOptions) => Promise<AlertLoggerStatus>;
  /** Flushes, then stops. Later alerts are dropped. */
  abstract readonly close: (options?: FlushOptions) => Promise<AlertLoggerStatus>;
  abstract readonly status: () => AlertLoggerStatus;
}
