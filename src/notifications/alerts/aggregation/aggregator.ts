import { ALERT_LIMITS, type Alert, type AlertNotice } from '../../../model/notifications/alert.ts';
import { overflowOf } from '../occurrence.ts';
import { advance, DEFAULT_PACE, type Episode, occur, type Pace, type Step } from './episode.ts';
import { DEFAULT_STACK_DEPTH, digestOf, fingerprintOf, type Grouping } from './fingerprint.ts';

export interface AggregatorOptions extends Pace, Grouping {
  readonly maxLive: number;
}

const DEFAULTS: AggregatorOptions = {
  ...DEFAULT_PACE,
  stackDepth: DEFAULT_STACK_DEPTH,
  normalizers: [],
  maxLive: ALERT_LIMITS.liveOfTenant,
};

/** Aggregation in memory. It has no timer: call `advance` now and then. */
export class Aggregator {
  readonly #options: AggregatorOptions;
  readonly #episodes = new Map<string, Episode>();

  constructor(options: Partial<AggregatorOptions> = {}) {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    this.#options = { ...DEFAULTS, ...Object.fromEntries(given) };
  }

  get size(): number {
    return this.#episodes.size;
  }

  /** Gives what to send now. See `alertOf`. */
  record(alert: Alert, nowMs: number): readonly AlertNotice[] {
    let seen = { fingerprint: fingerprintOf(alert, this.#options), alert };
    if (!this.#episodes.has(seen.fingerprint) && this.size >= this.#options.maxLive) {
      const overflow = overflowOf(alert);
      seen = { fingerprint: digestOf(overflow.key), alert: overflow.alert };
    }
    const known = this.#episodes.get(seen.fingerprint);
    return this.#keep(seen.fingerprint, occur(known, seen, nowMs, this.#options));
  }

  /** Gives the digests and resolutions that are due. */
  advance(nowMs: number): readonly AlertNotice[] {
    return [...this.#episodes].flatMap(([fingerprint, episode]) =>
      this.#keep(fingerprint, advance(episode, nowMs, this.#options)),
    );
  }

  #keep(fingerprint: string, { episode, notices }: Step): readonly AlertNotice[] {
    if (episode) this.#episodes.set(fingerprint, episode);
    else this.#episodes.delete(fingerprint);
    return notices;
  }
}
