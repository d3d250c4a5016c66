import { HOUR_MS, parseDuration } from '../../../base/duration.ts';
import { ALERT_LEVELS, type AlertLevel } from '../../../model/notifications/alert.ts';
import type { AlertSettings, AlertTuning } from '../../../model/schema/alerts.ts';
import { type AlertTiming, DEFAULT_TIMING } from './episode.ts';
import { DEFAULT_STACK_DEPTH, type FingerprintOptions } from './fingerprint.ts';
import { linkNormalizer } from './normalizers.ts';

/** Twice the longest `repeat_interval` that is common, which is a day. */
const DEFAULT_STALE_MS = 48 * HOUR_MS;

export interface LinkedTuning extends AlertTiming, FingerprintOptions {
  readonly levels: readonly AlertLevel[];
  readonly staleMs: number;
  readonly resolveOneOffs: boolean;
}

const linked = new WeakMap<AlertTuning, LinkedTuning>();
const UNTUNED: AlertTuning = {};

function link(written: AlertTuning): LinkedTuning {
  return {
    levels: written.levels ?? ALERT_LEVELS,
    rampThreshold: written.rampThreshold ?? DEFAULT_TIMING.rampThreshold,
    sustainedRate: written.sustainedRate ?? DEFAULT_TIMING.sustainedRate,
    digestMs: parseDuration(written.digestInterval ?? '') ?? DEFAULT_TIMING.digestMs,
    quietMs: parseDuration(written.resolveAfter ?? '') ?? DEFAULT_TIMING.quietMs,
    staleMs: parseDuration(written.staleAfter ?? '') ?? DEFAULT_STALE_MS,
    resolveOneOffs: written.resolveOneOffs ?? true,
    stackDepth: written.stackDepth ?? DEFAULT_STACK_DEPTH,
    normalizers: (written.normalizers ?? []).map(linkNormalizer),
  };
}

export function tuningOf(settings: AlertSettings | undefined, environment = ''): LinkedTuning {
  const { environments = {} } = settings ?? {};
  const own = Object.hasOwn(environments, environment) ? environments[environment] : undefined;
  const key = own ?? settings ?? UNTUNED;
  const tuning = linked.get(key) ?? link({ ...settings, ...own });
  linked.set(key, tuning);
  return tuning;
}
