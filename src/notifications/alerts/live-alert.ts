import { randomUUID } from 'node:crypto';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import type { AlertRow } from '../../runtime/store/migrations/011-alerts.ts';
import { openJson, sealJson } from '../sending/stored-json.ts';
import {
  addOccurrence,
  advanceEpisode,
  dueMsOf,
  type Episode,
  type EpisodeUpdate,
  notify,
  resolveEpisode,
} from './aggregation/episode.ts';
import type { LinkedTuning } from './aggregation/tuning.ts';
import type { AlertReporter, IncomingAlert, SourceReport } from './incoming-alert.ts';

export interface LiveAlert extends AlertReporter {
  readonly id: string;
  readonly episode: Episode;
  /** The source reports when the alert ends, so silence does not resolve it. */
  readonly awaitsWord: boolean;
  /** What that source last said was firing. */
  readonly firing?: { readonly sinceMs: number | undefined; readonly members: readonly string[] };
  /**
   * Every provider that has had a notice of this episode. Absent if an older release sent the
   * onset, and so did not record who heard it.
   */
  readonly providers?: readonly string[] | undefined;
}

const STALE = 'Alertmanager has stopped repeating this alert, and never said that it was resolved.';

export const sealAlert = (cipher: PayloadCipher, live: LiveAlert): string =>
  sealJson(cipher, live, `alert:${live.episode.fingerprint}`);

export const openAlert = (cipher: PayloadCipher, row: AlertRow): LiveAlert =>
  openJson(cipher, row.content, `alert:${row.fingerprint}`);

export function liveAlertOf({ tenant, actor, source }: IncomingAlert, episode: Episode): LiveAlert {
  return { id: randomUUID(), tenant, actor, episode, awaitsWord: source !== undefined };
}

export function firingOf({ startsMs, members }: SourceReport): NonNullable<LiveAlert['firing']> {
  return { sinceMs: startsMs[0], members };
}

/** Whether everything in the report began before what is firing, and so is of an earlier episode. */
export function isOfEarlierEpisode({ firing }: LiveAlert, { newestMs }: SourceReport): boolean {
  return newestMs !== undefined && newestMs < (firing?.sinceMs ?? 0);
}

export function dueAtOf({ episode, awaitsWord }: LiveAlert, tuning: LinkedTuning): number {
  return Math.ceil(awaitsWord ? episode.lastMs + tuning.staleMs : dueMsOf(episode, tuning));
}

export function advanceLiveAlert(
  live: LiveAlert,
  nowMs: number,
  tuning: LinkedTuning,
): EpisodeUpdate {
  const { episode, awaitsWord } = live;
  if (!awaitsWord) return advanceEpisode(episode, nowMs, tuning);
  if (nowMs < dueAtOf(live, tuning)) return { episode, notices: [] };
  return resolveEpisode({ ...episode, latest: { ...episode.latest, message: STALE } }, nowMs);
}

/** Alertmanager sends a whole group whenever any of it changes, so its repeats are not occurrences. */
export function applyArrival(
  known: LiveAlert | undefined,
  arrival: IncomingAlert,
  nowMs: number,
  tuning: LinkedTuning,
): EpisodeUpdate {
  const { source, alert } = arrival;
  if (!source) return addOccurrence(known?.episode, arrival, nowMs, tuning);
  const before =
    known?.episode ?? (addOccurrence(undefined, arrival, nowMs, tuning).episode as Episode);
  const firstMs = known?.firing
    ? before.firstMs
    : Math.min(before.firstMs, source.startsMs[0] ?? nowMs);
  const latest = known
    ? { ...alert, tags: before.latest.tags, time: formatTimestamp(nowMs) }
    : alert;
  const episode = { ...before, latest, firstMs, lastMs: Math.max(nowMs, before.lastMs) };
  if (!known) return notify({ ...episode, toldCount: 0 }, nowMs);
  if (source.status === 'resolved') {
    const lastMs = Math.max(firstMs, source.endsMs ?? episode.lastMs);
    return resolveEpisode({ ...episode, lastMs }, nowMs);
  }
  const told = new Set(known.firing?.members ?? source.members);
  const hasGrown = source.members.some((member) => !told.has(member));
  if (!hasGrown && nowMs < before.toldMs + tuning.digestMs) return { episode, notices: [] };
  return notify({ ...episode, phase: 'sustained' }, nowMs);
}
