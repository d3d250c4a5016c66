import { randomUUID } from 'node:crypto';
import type { Clock } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import { yieldToRequests } from '../../base/event-loop.ts';
import type { Log } from '../log.ts';
import type { Store } from '../store/store.ts';
import type { CallNews } from './calls.ts';
import { type Batch, saveBatch } from './count-rows.ts';
import { INSIGHT_LIMITS } from './limits.ts';
import { OTHER_TENANTS } from './names.ts';
import { type Sheet, Sheets } from './tally.ts';

interface BacklogOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Log;
}

/** What a node has counted and not yet saved. */
export class Backlog {
  readonly #options: BacklogOptions;
  readonly #instance = randomUUID();
  #sheets = new Sheets();
  #news: CallNews[] = [];
  /** These never change, since the first may have been committed with no word of it. */
  readonly #batches: Batch[] = [];
  #numbered = 0;
  #saving: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #isFailing = false;

  constructor(options: BacklogOptions) {
    this.#options = options;
  }

  /** Without a key, or without room, it is the sheet of the tenants that are left out. */
  sheetOf(now: number, tenantKey = OTHER_TENANTS): Sheet {
    const isFull = this.#sheets.all.length >= INSIGHT_LIMITS.waitingSheets;
    return this.#sheets.of(now, isFull ? OTHER_TENANTS : tenantKey);
  }

  /** False if there is no room. */
  add(news: CallNews): boolean {
    if (this.#news.length >= INSIGHT_LIMITS.waitingCosts) return false;
    // A busy node must not reach the limit between two saves.
    if (this.#news.push(news) === INSIGHT_LIMITS.waitingCosts / 4) void this.#saveQuietly();
    return true;
  }

  start(): void {
    this.#timer = setInterval(() => void this.#saveQuietly(), INSIGHT_LIMITS.saveMs).unref();
  }

  async stop(): Promise<void> {
    if (!this.#timer) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
    await this.save().catch((error: unknown) =>
      this.#options.log('insights_lost', { error: messageOf(error) }),
    );
  }

  /** Saves all that has been counted so far. What fails is kept for the next time. */
  save(): Promise<void> {
    const saved = this.#saving.then(async () => {
      // No batch is cut while an older one fails, so in an outage counts go on adding up in place.
      await this.#saveBatches();
      this.#cutBatches();
      await this.#saveBatches();
      this.#isFailing = false;
    });
    this.#saving = saved.catch(() => {});
    return saved;
  }

  #saveQuietly(): Promise<void> {
    return this.save().catch((error: unknown) => {
      if (!this.#isFailing) this.#options.log('insights_unsaved', { error: messageOf(error) });
      this.#isFailing = true;
    });
  }

  #cutBatches(): void {
    const [sheets, news] = [this.#sheets.all, this.#news];
    [this.#sheets, this.#news] = [new Sheets(), []];
    while (sheets.length > 0 || news.length > 0) {
      this.#batches.push({
        instance: this.#instance,
        number: ++this.#numbered,
        sheets: sheets.splice(0, INSIGHT_LIMITS.batchSheets),
        news: news.splice(0, INSIGHT_LIMITS.batchCosts),
      });
    }
  }

  async #saveBatches(): Promise<void> {
    const { store, clock } = this.#options;
    for (let batch = this.#batches[0]; batch; batch = this.#batches[0]) {
      await saveBatch(store, batch, clock());
      this.#batches.shift();
      await yieldToRequests();
    }
  }
}
