// The library behind `bylaw/alerts`, `bylaw/nestjs` and `bylaw/nextjs`. It buffers an application's
// errors, and either reports them to a node (to-node.ts) or aggregates and sends them itself
// (in-process.ts).

import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { HOUR_MS } from '../base/duration.ts';
import { fitText } from '../base/fit-text.ts';
import { pluralize } from '../base/text.ts';
import {
  ALERT_LIMITS,
  type Alert,
  type AlertLevel,
  type AlertReport,
} from '../model/notifications/alert.ts';
import { alertOf } from '../notifications/alerts/aggregation/occurrence.ts';
import type { AlertLogger, AlertLoggerStatus, FlushOptions } from './alert-logger.ts';
import { AlertBuffer } from './buffer.ts';
import { BufferSender } from './buffer-sender.ts';
import { capture, keysOf, messageIn, propertyOf, tryOr } from './capture.ts';
import { adapterWarnings, checkOptions, unknownOptions } from './check-options.ts';
import type { AlertDestination, AlertPipeline } from './destination.ts';
import { type BufferedAlert, Journal } from './journal.ts';
import type { AlertDetails, AlertLoggerOptions, NodeOptions } from './options.ts';
import { toNode } from './to-node.ts';

const BUFFER_SIZE = 500;
const FLUSH_MS = 5000;
const MAX_FLUSH_MS = HOUR_MS;
const TICK_MS = 1000;
const DROP_LEVELS: readonly AlertLevel[] = ['warning', 'info', 'critical'];

const hasNode = (options: AlertLoggerOptions): options is NodeOptions =>
  'url' in options && options.url !== undefined;

/** Rejects if the options are wrong. Nothing that the logger does afterwards throws or rejects. */
export async function createAlertLogger(
  options: AlertLoggerOptions,
): Promise<Required<AlertLogger>> {
  checkOptions(options);
  if (hasNode(options)) return new BufferedLogger(options, toNode(options));
  const { inProcess } = await import('./in-process.ts');
  return new BufferedLogger(options, await inProcess(options));
}

class BufferedLogger implements AlertLogger {
  readonly #options: AlertLoggerOptions;
  readonly #pipeline: AlertPipeline;
  readonly #senders: readonly BufferSender[];
  readonly #closed = new AbortController();
  readonly #ticker: NodeJS.Timeout | undefined;
  readonly #misused = new Set<string>();
  #lost = 0;
  #isReporting = false;

  constructor(options: AlertLoggerOptions, pipeline: AlertPipeline) {
    const nodeEnv = fitText(process.env.NODE_ENV ?? '', ALERT_LIMITS.nameCharacters);
    this.#options = { ...options, environment: options.environment ?? nodeEnv };
    this.#pipeline = pipeline;
    setMaxListeners(0, this.#closed.signal);
    try {
      this.#senders = pipeline.destinations.map((destination) => this.#senderFor(destination));
    } catch (error) {
      this.#closed.abort();
      throw error;
    }
    this.#ticker = pipeline.advance && setInterval(() => this.#advance(), TICK_MS).unref();
    for (const warning of adapterWarnings(options)) this.#reportProblem(`ignored ${warning}`);
  }

  readonly info = (title: string, message?: unknown, details?: AlertDetails): void =>
    this.#log('info', [title, message, details]);

  readonly warn = (title: string, error?: unknown, details?: AlertDetails): void =>
    this.#log('warning', [title, error, details]);

  readonly error = (title: string, error?: unknown, details?: AlertDetails): void =>
    this.#log('critical', [title, error, details]);

  readonly critical = this.error;

  readonly flush = async (options?: FlushOptions): Promise<AlertLoggerStatus> => {
    this.#reportUnknown(options, ['timeoutMs'], 'flush or close');
    const timeoutMs = propertyOf(options, 'timeoutMs');
    const ms = typeof timeoutMs === 'number' && timeoutMs >= 0 ? timeoutMs : FLUSH_MS;
    const late = new AbortController();
    setMaxListeners(0, late.signal);
    // This is the only timer that keeps the process alive, because the caller is waiting.
    const timer = setTimeout(() => late.abort(), Math.min(ms, MAX_FLUSH_MS));
    this.#advance();
    await Promise.all(this.#senders.map((sender) => sender.flush(late.signal)));
    clearTimeout(timer);
    return this.status();
  };

  readonly close = async (options?: FlushOptions): Promise<AlertLoggerStatus> => {
    const status = await this.flush(options);
    if (this.#closed.signal.aborted) return status;
    this.#closed.abort();
    clearInterval(this.#ticker);
    await this.#pipeline.close();
    const outcome = this.#options.bufferDir ? 'kept for the next start' : 'lost';
    if (status.buffered > 0)
      this.#reportProblem(`${pluralize(status.buffered, 'unsent alert')} ${outcome}`);
    return status;
  };

  readonly status = (): AlertLoggerStatus => {
    const buffers = this.#senders.map(({ buffer }) => buffer);
    return {
      buffered: buffers.reduce((sum, { entries }) => sum + entries.length, 0),
      dropped: buffers.reduce((sum, { dropped }) => sum + dropped, this.#lost),
    };
  };

  #log(level: AlertLevel, given: readonly unknown[]): void {
    // An alert about a problem could cause the same problem, without end.
    if (this.#isReporting) return;
    try {
      if (this.#closed.signal.aborted) throw new Error('the logger is closed');
      this.#reportUnknown(given[2], ['fields', 'tags'], 'an alert');
      const context = tryOr(() => this.#options.context?.(), undefined);
      const alert = this.#alertOf({ level, ...capture(given, context) });
      this.#enqueue(this.#pipeline.accept(alert, this.#now()));
    } catch (error) {
      if (this.#lost++ === 0) this.#reportProblem(`an alert was dropped: ${messageIn(error)}`);
    }
  }

  /** Once for each kind of call, since the mistake is repeated whenever its line runs. */
  #reportUnknown(options: unknown, known: readonly string[], owner: string): void {
    if (this.#misused.has(owner)) return;
    const [problem] = unknownOptions(keysOf(options).slice(0, known.length + 1), known, owner);
    if (!problem) return;
    this.#misused.add(owner);
    this.#reportProblem(`ignored ${problem}`);
  }

  #advance(): void {
    if (this.#closed.signal.aborted) return;
    this.#enqueue(this.#pipeline.advance?.(this.#now()) ?? []);
  }

  #enqueue(entries: readonly BufferedAlert[]): void {
    for (const entry of entries) for (const sender of this.#senders) sender.add(entry);
  }

  #alertOf(report: AlertReport): Alert {
    const { service, environment } = this.#options;
    return alertOf({ ...report, service, environment }, this.#now());
  }

  #senderFor(destination: AlertDestination): BufferSender {
    const { bufferDir, bufferSize = BUFFER_SIZE } = this.#options;
    const path = bufferDir && join(bufferDir, `${destination.name.replace(/[^\w.]/g, '-')}.jsonl`);
    const journal = path ? new Journal(path, this.#reportProblem) : undefined;
    return new BufferSender(destination, new AlertBuffer(bufferSize, journal), {
      clock: this.#now,
      signal: this.#closed.signal,
      onProblem: this.#reportProblem,
      dropNotice: (count) => this.#dropNotice(count, destination),
    });
  }

  #dropNotice(dropped: number, { levels = [] }: AlertDestination): BufferedAlert {
    // A destination that gets no warnings must still hear that it missed what it does get.
    const level = DROP_LEVELS.find((one) => levels.includes(one)) ?? 'warning';
    const title = 'The alert logger dropped alerts';
    const message = `Dropped, because the buffer was full or damaged or they were refused: ${dropped}`;
    const alert = this.#alertOf({ level, title, message, fields: { dropped } });
    return this.#pipeline.single(alert);
  }

  readonly #now = (): number => tryOr(this.#options.clock ?? Date.now, Date.now());

  /** A handler may throw or reject. */
  readonly #reportProblem = (message: string): void => {
    const { onProblem = (text: string) => console.error(`bylaw/alerts: ${text}`) } = this.#options;
    this.#isReporting = true;
    tryOr(() => void Promise.resolve(onProblem(message)).catch(() => {}), undefined);
    this.#isReporting = false;
  };
}
