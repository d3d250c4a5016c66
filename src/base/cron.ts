import { createRequire } from 'node:module';
import type * as Library from 'croner';

/** The library would also take a date, a year and `@reboot`. */
const FORM = /^(?:@(?:yearly|annually|monthly|weekly|daily|hourly)|[^\s:]+(?:\s+[^\s:]+){4,5})$/;

const SECOND_MS = 1000;

/** The times of a cron expression in one time zone, in epoch milliseconds. */
export class CronTimes {
  readonly #cron: Library.Cron;

  /** Throws if the expression is wrong. The library is loaded only now. */
  constructor(expression: string, timezone: string) {
    if (!FORM.test(expression)) throw new Error('it needs five fields, or six with seconds first');
    const { Cron }: typeof Library = createRequire(import.meta.url)('croner');
    this.#cron = new Cron(expression, { timezone });
  }

  /** The first one that is later than `timeMs`, if there is any. */
  after(timeMs: number): number | undefined {
    return this.#cron.nextRun(new Date(timeMs))?.getTime();
  }

  /** The last one up to `timeMs`, given one that is. It bisects, since an outage can span millions. */
  latest(known: number, timeMs: number): number {
    let [tick, end] = [known, timeMs];
    for (let probe = tick; end - tick >= SECOND_MS; probe = Math.floor((tick + end) / 2)) {
      const next = this.after(probe);
      if (next !== undefined && next <= timeMs) tick = next;
      else end = probe;
    }
    return tick;
  }
}
