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
import type { AlertReporter, IncomingAlert } from './incoming-alert.ts';

export interface LiveAlert extends AlertReporter {
  readonly id: string;
  readonly episode: Episode;
  /** The source reports when the alert ends, so silence does not resolve it. */
  readonly awaitsWord: boolean;
}

const STALE = 'Alertmanager has stopped repeating this alert, and never said that it was resolved.';

export const sealAlert = (cipher: PayloadCipher, live: LiveAlert): string =>
  sealJson(cipher, live, `alert:${live.episode.fingerprint}`);

export const openAlert = (cipher: PayloadCipher, row: AlertRow): LiveAlert =>
  openJson(cipher, row.content, `alert:${row.fingerprint}`);

export function liveAlertOf({ tenant, actor, status }: IncomingAlert, episode: Episode): LiveAlert {
  return { id: randomUUID(), tenant, actor, episode, awaitsWord: status !== undefined };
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
  known: Episode | undefined,
  arrival: IncomingAlert,
  nowMs: number,
  tuning: LinkedTuning,
): EpisodeUpdate {
  if (!known || !arrival.status) return addOccurrence(known, arrival, nowMs, tuning);
  const { title, message } = arrival.alert;
  const latest = { ...known.latest, title, message, time: formatTimestamp(nowMs) };
  const episode = { ...known, latest, lastMs: Math.max(nowMs, known.lastMs) };
  if (arrival.status === 'resolved') return resolveEpisode(episode, nowMs);
  if (nowMs < known.toldMs + tuning.digestMs) return { episode, notices: [] };
  return notify({ ...episode, phase: 'sustained' }, nowMs);
}
