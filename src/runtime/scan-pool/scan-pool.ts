// The threads on which a node scans long texts, so that probes and small calls do not wait for them.
// The first long text starts one, and one that has nothing to do ends.

import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { getHeapStatistics } from 'node:v8';
import type { Tinypool } from 'tinypool';
import TinyQueue from 'tinyqueue';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { ScanFailure, type ScanPool, type Scans } from '../../engine/scans/scan.ts';

/** The built file, also for the bundled command and the tests: a thread cannot load the source. */
const WORKER = pathToFileURL(join(PACKAGE_ROOT, 'dist/runtime/scan-pool/worker.js')).href;
const MEGABYTE = 1024 * 1024;
const MAX_THREADS = 4;
const MAX_THREAD_HEAP_MB = 512;
const YOUNG_HEAP_MB = 12;
const IDLE_MS = 10_000;
/** A scan lets shorter ones go first, for about as long as it may take itself. */
const CHARACTERS_PER_MS = 4000;

export interface ScanPoolLimits {
  readonly threads: number;
  /** The heap of each thread. */
  readonly heapMb: number;
}

/** The threads together get at most half as much heap as the main one, and leave it a core. */
export function scanPoolLimits(mainHeapMb: number, cores: number): ScanPoolLimits {
  const share = Math.floor(mainHeapMb / 2);
  const fitting = Math.floor(share / MAX_THREAD_HEAP_MB);
  return {
    threads: Math.max(1, Math.min(MAX_THREADS, cores - 1, fitting)),
    heapMb: Math.min(share, MAX_THREAD_HEAP_MB),
  };
}

interface WaitingScan {
  readonly dueMs: number;
  readonly start: () => void;
}

export class ThreadScanPool implements ScanPool {
  readonly #limits: ScanPoolLimits;
  /** Tinypool's own queue is first come, first served, and stalls when its last thread dies. */
  readonly #waiting = new TinyQueue<WaitingScan>([], (left, right) => left.dueMs - right.dueMs);
  #running = 0;
  #threads: Promise<Tinypool> | undefined;

  constructor(limits: ScanPoolLimits) {
    this.#limits = limits;
  }

  async run<Type extends keyof Scans>(
    type: Type,
    input: Scans[Type]['input'],
    size: number,
  ): Promise<Scans[Type]['result']> {
    const dueMs = performance.now() + size / CHARACTERS_PER_MS;
    if (this.#running < this.#limits.threads) this.#running++;
    else await new Promise<void>((start) => this.#waiting.push({ dueMs, start }));
    try {
      this.#threads ??= this.#open();
      return await (await this.#threads).run({ type, input, size });
    } catch (error) {
      throw new ScanFailure(error);
    } finally {
      // The caller's work on a result can take as long as the scan. The next scan starts after that
      // work, so that the event loop is free for probes and small calls while it runs.
      setImmediate(this.#startNext);
    }
  }

  readonly #startNext = (): void => {
    const next = this.#waiting.pop();
    if (next) next.start();
    else this.#running--;
  };

  async #open(): Promise<Tinypool> {
    const { Tinypool } = await import('tinypool');
    const { threads, heapMb } = this.#limits;
    const pool = new Tinypool({
      filename: WORKER,
      minThreads: 0,
      maxThreads: threads,
      idleTimeout: IDLE_MS,
      // A thread that blocks while it waits would keep its last text in memory.
      useAtomics: false,
      resourceLimits: { maxOldGenerationSizeMb: heapMb, maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    // A thread died with no scan in hand. If it was starting, one waits for it, and would for ever.
    return pool.on('error', () => pool.cancelPendingTasks());
  }
}

/** One for the process, as its memory and cores are. Its threads keep no process from ending. */
export const scanPool: ScanPool = new ThreadScanPool(
  scanPoolLimits(getHeapStatistics().heap_size_limit / MEGABYTE, availableParallelism()),
);
