// Decides when repeats of an alert cause a notice: at the onset, at each doubling, in digests, and
// at the resolution. This folder does no I/O, so a node and the alert logger both use it.

import { isAhead } from '../../../base/clock-step.ts';
import { formatTimestamp } from '../../../base/timestamp.ts';
import type { Alert, AlertNotice, AlertPhase } from '../../../model/notifications/alert.ts';

export interface AlertTiming {
  /** The last count that may get a ramp message. */
  readonly rampThreshold: number;
  /** Occurrences a second, over a minute, that end the ramp early. */
  readonly sustainedRate: number;
  readonly digestMs: number;
  readonly quietMs: number;
}

export const DEFAULT_TIMING: AlertTiming = {
  rampThreshold: 64,
  sustainedRate: 0.5,
  digestMs: 900_000,
  quietMs: 120_000,
};

const RATE_SECONDS = 60;

/** One fingerprint from its onset to its resolution. It is plain JSON, and never changed in place. */
export interface Episode {
  readonly fingerprint: string;
  /** The latest occurrence, without its stack and fields. A node keeps Alertmanager's labels. */
  readonly latest: Alert;
  readonly phase: Exclude<AlertPhase, 'resolution'>;
  readonly count: number;
  readonly firstMs: number;
  readonly lastMs: number;
  /** The count and the time at the last message. */
  readonly toldCount: number;
  readonly toldMs: number;
  /** Occurrences in each second of the last minute. */
  readonly recent: readonly (readonly [second: number, count: number])[];
  readonly peakRate: number;
}

/** `episode` is undefined once the alert has resolved. */
export interface EpisodeUpdate {
  readonly episode: Episode | undefined;
  readonly notices: readonly AlertNotice[];
}

export function noticeOf(episode: Episode, phase: AlertPhase): AlertNotice {
  const { latest, fingerprint, count, toldCount, peakRate, firstMs, lastMs } = episode;
  const isShown = phase === 'onset' || phase === 'ramp';
  const heldBack = count - toldCount - Number(isShown);
  return { ...latest, phase, fingerprint, count, heldBack, peakRate, durationMs: lastMs - firstMs };
}

export function notify(episode: Episode, nowMs: number, details?: Alert): EpisodeUpdate {
  return {
    episode: { ...episode, toldCount: episode.count, toldMs: nowMs },
    notices: [{ ...noticeOf(episode, episode.phase), ...details }],
  };
}

export function resolveEpisode(episode: Episode, nowMs: number): EpisodeUpdate {
  const time = formatTimestamp(nowMs);
  return { episode: undefined, notices: [{ ...noticeOf(episode, 'resolution'), time }] };
}

const digestDueMs = (episode: Episode, { digestMs }: AlertTiming): number =>
  episode.phase === 'sustained' && episode.count > episode.toldCount
    ? episode.toldMs + digestMs
    : Number.POSITIVE_INFINITY;

/** When `advanceEpisode` will next produce a notice, unless another occurrence comes first. */
export function dueMsOf(episode: Episode, timing: AlertTiming): number {
  return Math.min(episode.lastMs + timing.quietMs, digestDueMs(episode, timing));
}

/** Produces the digest or the resolution, if one is due. */
export function advanceEpisode(
  episode: Episode,
  nowMs: number,
  timing: AlertTiming,
): EpisodeUpdate {
  if (nowMs >= episode.lastMs + timing.quietMs) return resolveEpisode(episode, nowMs);
  return nowMs >= digestDueMs(episode, timing) ? notify(episode, nowMs) : { episode, notices: [] };
}

/** Brings an episode back to the present, if it was last changed by a clock that was ahead. */
export function notAhead(episode: Episode, nowMs: number): Episode {
  const { firstMs, lastMs, toldMs } = episode;
  if (!isAhead(Math.max(lastMs, toldMs), nowMs)) return episode;
  return {
    ...episode,
    firstMs: Math.min(firstMs, nowMs),
    lastMs: Math.min(lastMs, nowMs),
    toldMs: Math.min(toldMs, nowMs),
    recent: [],
  };
}

function withOccurrence(episode: Episode, nowMs: number, timing: AlertTiming): Episode {
  // The clocks of two nodes differ, and time must not run backwards.
  const lastMs = Math.max(nowMs, episode.lastMs);
  const second = Math.floor(lastMs / 1000);
  const earlier = episode.recent.filter(([at]) => at > second - RATE_SECONDS && at < second);
  const inThisSecond = (episode.recent.find(([at]) => at === second)?.[1] ?? 0) + 1;
  const rate = earlier.reduce((sum, [, count]) => sum + count, inThisSecond) / RATE_SECONDS;
  const count = episode.count + 1;
  const isSustained =
    episode.phase === 'sustained' ||
    count > timing.rampThreshold ||
    (episode.phase === 'ramp' && rate >= timing.sustainedRate);
  return {
    ...episode,
    phase: count === 1 ? 'onset' : isSustained ? 'sustained' : 'ramp',
    count,
    lastMs,
    recent: [...earlier, [second, inThisSecond]],
    peakRate: Math.max(episode.peakRate, Math.round(rate * 100) / 100),
  };
}

function newEpisode(fingerprint: string, latest: Alert, nowMs: number): Episode {
  const times = { firstMs: nowMs, lastMs: nowMs, toldMs: nowMs };
  const figures = { count: 0, toldCount: 0, recent: [], peakRate: 0 };
  return { fingerprint, latest, phase: 'onset', ...times, ...figures };
}

/** If the episode should already have resolved, it is resolved first and a new one is opened. */
export function addOccurrence(
  known: Episode | undefined,
  { fingerprint, alert }: { readonly fingerprint: string; readonly alert: Alert },
  nowMs: number,
  timing: AlertTiming,
): EpisodeUpdate {
  const before = known
    ? advanceEpisode(notAhead(known, nowMs), nowMs, timing)
    : { episode: undefined, notices: [] };
  const { stack: _, ...brief } = alert;
  const latest = { ...brief, fields: {} };
  const open = before.episode ?? newEpisode(fingerprint, latest, nowMs);
  // The tags choose the route, and the resolution must go where the onset went.
  const episode = withOccurrence(
    { ...open, latest: { ...latest, tags: open.latest.tags } },
    nowMs,
    timing,
  );
  const sendsNotice = episode.phase !== 'sustained' && Number.isInteger(Math.log2(episode.count));
  if (!sendsNotice) return { episode, notices: before.notices };
  const notified = notify(episode, nowMs, episode.phase === 'onset' ? alert : undefined);
  return { episode: notified.episode, notices: [...before.notices, ...notified.notices] };
}
