import { randomUUID } from 'node:crypto';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import type { AlertRow } from '../../runtime/store/migrations/011-alerts.ts';
import { openJson, sealJson } from '../sending/stored-json.ts';
import {
  advance,
  dueMsOf,
  type Episode,
  occur,
  resolve,
  type Step,
  tell,
} from './aggregation/episode.ts';
import type { Tuning } from './aggregation/tuning.ts';
import type { Arrival, Reporter } from './node/arrival.ts';

export interface LiveAlert extends Reporter {
  readonly id: string;
  readonly episode: Episode;
  /** Its source says when it ends, so silence does not. */
  readonly awaitsWord: boolean;
}

const STALE = 'Alertmanager has stopped repeating this alert, and never said that it was resolved.';

export const sealAlert = (cipher: PayloadCipher, live: LiveAlert): string =>
  sealJson(cipher, live, `alert:${live.episode.fingerprint}`);

export const openAlert = (cipher: PayloadCipher, row: AlertRow): LiveAlert =>
  openJson(cipher, row.content, `alert:${row.fingerprint}`);

export function liveAlertOf({ tenant, actor, status }: Arrival, episode: Episode): LiveAlert {
  return { id: randomUUID(), tenant, actor, episode, awaitsWord: status !== undefined };
}

export function dueAtOf({ episode, awaitsWord }: LiveAlert, tuning: Tuning): number {
  return Math.ceil(awaitsWord ? episode.lastMs + tuning.staleMs : dueMsOf(episode, tuning));
}

export function stepInTime(live: LiveAlert, nowMs: number, tuning: Tuning): Step {
  const { episode, awaitsWord } = live;
  if (!awaitsWord) return advance(episode, nowMs, tuning);
  if (nowMs < dueAtOf(live, tuning)) return { episode, notices: [] };
  return resolve({ ...episode, latest: { ...episode.latest, message: STALE } }, nowMs);
}

/** Alertmanager sends a whole group whenever any of it changes, so its repeats are not occurrences. */
export function stepOnArrival(
  known: Episode | undefined,
  arrival: Arrival,
  nowMs: number,
  tuning: Tuning,
): Step {
  if (!known || !arrival.status) return occur(known, arrival, nowMs, tuning);
  const { title, message } = arrival.alert;
  const latest = { ...known.latest, title, message, time: formatTimestamp(nowMs) };
  const episode = { ...known, latest, lastMs: Math.max(nowMs, known.lastMs) };
  if (arrival.status === 'resolved') return resolve(episode, nowMs);
  if (nowMs < known.toldMs + tuning.digestMs) return { episode, notices: [] };
  return tell({ ...episode, phase: 'sustained' }, nowMs);
}
