import { ALERT_LIMITS, type Alert, type AlertNotice } from '../../../model/notifications/alert.ts';
import {
  type AlertTiming,
  addOccurrence,
  advanceEpisode,
  DEFAULT_TIMING,
  type Episode,
  type EpisodeUpdate,
} from './episode.ts';
import {
  alertFingerprintOf,
  DEFAULT_STACK_DEPTH,
  type FingerprintOptions,
  shortHashOf,
} from './fingerprint.ts';
import { overflowOf } from './occurrence.ts';

export interface AggregatorOptions extends AlertTiming, FingerprintOptions {
  readonly maxLive: number;
}

const DEFAULTS: AggregatorOptions = {
  ...DEFAULT_TIMING,
  stackDepth: DEFAULT_STACK_DEPTH,
  normalizers: [],
  maxLive: ALERT_LIMITS.liveOfTenant,
};

/** Aggregation in memory. It has no timer: call `advance` now and then. */
export class AlertAggregator {
  readonly #options: AggregatorOptions;
  readonly #episodes = new Map<string, Episode>();

  constructor(options: Partial<AggregatorOptions> = {}) {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    this.#options = { ...DEFAULTS, ...Object.fromEntries(given) };
  }

  get size(): number {
    return this.#episodes.size;
  }

  /** Returns the notices to send now. `alert` comes from `alertOf`. */
  record(alert: Alert, nowMs: number): readonly AlertNotice[] {
    let seen = { fingerprint: alertFingerprintOf(alert, this.#options), alert };
    if (!this.#episodes.has(seen.fingerprint) && this.size >= this.#options.maxLive) {
      const overflow = overflowOf(alert);
      seen = { fingerprint: shortHashOf(overflow.key), alert: overflow.alert };
    }
    const known = this.#episodes.get(seen.fingerprint);
    return this.#apply(seen.fingerprint, addOccurrence(known, seen, nowMs, this.#options));
  }

  /** Returns the digests and resolutions that are due. */
  advance(nowMs: number): readonly AlertNotice[] {
    return [...this.#episodes].flatMap(([fingerprint, episode]) =>
      this.#apply(fingerprint, advanceEpisode(episode, nowMs, this.#options)),
    );
  }

  #apply(fingerprint: string, { episode, notices }: EpisodeUpdate): readonly AlertNotice[] {
    if (episode) this.#episodes.set(fingerprint, episode);
    else this.#episodes.delete(fingerprint);
    return notices;
  }
}
