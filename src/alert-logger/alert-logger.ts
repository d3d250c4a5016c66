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
 * around as a callback.
 */
export interface AlertLogger {
  readonly info: (title: string, message?: unknown, details?: AlertDetails) => void;
  readonly warn: (title: string, error?: unknown, details?: AlertDetails) => void;
  /** Its level is `critical`. */
  readonly error: (title: string, error?: unknown, details?: AlertDetails) => void;
  /** The same as `error`. Every real logger has it, and a mock may leave it out. */
  readonly critical?: (title: string, error?: unknown, details?: AlertDetails) => void;
  /** Resolves when all is sent, when what is left has just failed, or when the time is up. */
  readonly flush: (options?: FlushOptions) => Promise<AlertLoggerStatus>;
  /** Flushes, then stops. Later alerts are dropped. */
  readonly close: (options?: FlushOptions) => Promise<AlertLoggerStatus>;
  readonly status: () => AlertLoggerStatus;
}
