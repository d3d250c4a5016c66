import type { Actor } from '../../../model/audit/audit-event.ts';
import type { AlertNotice } from '../../../model/notifications/alert.ts';
import type { DispatchAnswer } from '../../../model/notifications/dispatch-answer.ts';
import type { Listener } from './listener.ts';

/** Past this, the oldest are forgotten. A later one still brings the resolution to its listener. */
const MAX_UNSETTLED = 200;

/** These pass with time, so an onset that one of them stopped is still owed. */
const PASSING_REFUSALS: readonly unknown[] = ['silenced', 'throttled', 'quota_exceeded'];
const FINAL_REFUSALS: readonly unknown[] = ['suppressed', 'deduplicated', undefined];

/** A notice in its lane. `id` is that of its dispatch, and `place` orders it. */
export interface PlacedNotice {
  readonly id: string;
  readonly place: number;
  readonly tenant: string;
  readonly actor: Actor;
  /** The lane's provider. Policies may send the notice elsewhere. */
  readonly provider: string;
  readonly notice: AlertNotice;
}

export interface AudienceState {
  /** The places, by id, of notices that were dispatched and may yet reach someone. */
  readonly unsettled: Record<string, number>;
  /** By key: those whose last news is that the alert is live, and the first notice that they got. */
  readonly listeners: Record<string, Listener & { readonly place: number }>;
  /** By a listener's key: the resolution that is on its way there. */
  readonly resolving: Record<string, { readonly id: string; readonly place: number }>;
  /** The resolution, until the alert begins again. */
  ending?: PlacedNotice | undefined;
  /** The place of the last resolution that was for every listener, unlike that of a one-off. */
  resolvedForAllAt?: number;
  missedOnset?: PlacedNotice | undefined;
  /** The workflow runs that notices of this episode have started. */
  runs?: readonly string[] | undefined;
}

/** Who has heard of one alert through one lane, and who is owed its resolution. It does no I/O. */
export class Audience {
  readonly state: AudienceState;

  constructor(state: AudienceState = { unsettled: {}, listeners: {}, resolving: {} }) {
    this.state = state;
  }

  get isEmpty(): boolean {
    const { unsettled, listeners, resolving, missedOnset } = this.state;
    return !missedOnset && Object.keys({ ...unsettled, ...listeners, ...resolving }).length === 0;
  }

  /** Returns what to dispatch: the notice, or in its place an onset that is still owed. */
  begin({ id, place, notice }: PlacedNotice): AlertNotice {
    const { unsettled, missedOnset } = this.state;
    this.state.ending = undefined;
    unsettled[id] = place;
    for (const oldest of Object.keys(unsettled).slice(0, -MAX_UNSETTLED)) delete unsettled[oldest];
    if (!missedOnset) return notice;
    const fields = { ...missedOnset.notice.fields, ...notice.fields };
    return { ...missedOnset.notice, ...notice, fields, phase: 'onset' };
  }

  /** `answer` is undefined if the notice could not be dispatched at all. */
  dispatched(placed: PlacedNotice, answer: DispatchAnswer | undefined): void {
    const { outcome, workflowId } = answer ?? {};
    if (workflowId)
      this.state.runs = [...(this.state.runs ?? []), workflowId].slice(-MAX_UNSETTLED);
    const isPassing = PASSING_REFUSALS.includes(outcome);
    if (placed.notice.phase === 'onset') this.state.missedOnset = isPassing ? placed : undefined;
    if (isPassing || FINAL_REFUSALS.includes(outcome)) this.settle(placed.id);
  }

  /** The message with this id will reach nobody else. */
  settle(id: string): void {
    const { unsettled, resolving } = this.state;
    delete unsettled[id];
    for (const [key, one] of Object.entries(resolving)) if (one.id === id) delete resolving[key];
  }

  /** A message has reached a listener. Returns whether that makes it a new one. */
  heard(id: string, listener: Listener): boolean {
    const { unsettled, listeners, resolving } = this.state;
    const [place, { key }] = [unsettled[id], listener];
    if (place === undefined || listeners[key]) return false;
    // The outbox keeps messages in order, so that resolution is still to arrive.
    if (place < (resolving[key]?.place ?? 0)) return false;
    delete resolving[key];
    listeners[key] = { ...listener, place };
    return true;
  }

  end(resolution: PlacedNotice, isOnlyForIncidents: boolean): void {
    this.state.ending = resolution;
    this.state.missedOnset = undefined;
    this.state.runs = undefined;
    if (!isOnlyForIncidents) this.state.resolvedForAllAt = resolution.place;
  }

  /** Removes the listeners of an alert that has ended, and says which of them to tell. */
  dismiss(): { readonly listener: Listener; readonly resolution: PlacedNotice | undefined }[] {
    const { ending, listeners, resolving, resolvedForAllAt = 0 } = this.state;
    if (!ending) return [];
    return Object.values(listeners).map(({ place, ...listener }) => {
      const { id, key, hasIncident } = listener;
      delete listeners[key];
      if (!hasIncident && place > resolvedForAllAt) return { listener, resolution: undefined };
      resolving[key] = { id, place: ending.place };
      return { listener, resolution: { ...ending, id } };
    });
  }
}
