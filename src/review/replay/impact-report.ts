import type { RuledOutcome } from '../../model/notifications/dispatch.ts';
import type { Verdict } from '../../model/policy/decision.ts';

/** A verdict, or the outcome of a dispatch or exchange. `refused`: a node would answer with an error. */
export type ReplayResult = Verdict | RuledOutcome | 'rate_limited' | 'responded' | 'refused';

/** Why a request could not be decided again. */
export type UnreplayableReason =
  'no_payload' | 'redacted' | 'no_answer' | 'no_response' | 'invalid_request' | 'unsupported';

/** Every request is changed, unreplayable or unchanged. */
export interface ImpactCounts {
  readonly total: number;
  readonly changed: number;
  readonly unreplayable: number;
}

/** The requests that went from one decision to another. */
export interface Flip {
  readonly from: ReplayResult;
  readonly to: ReplayResult;
  readonly count: number;
  /** How many of `count` are from tests, and how many from the recording. */
  readonly tests: number;
  readonly recorded: number;
  /** The names in `causes`. Other kinds are `schema/NAME`, `variable/NAME` and `exception/NAME`. */
  readonly policies: readonly string[];
  /** Most frequent first. A policy whose `count` is the flip's has a part in every request. */
  readonly causes: readonly { readonly policy: string; readonly count: number }[];
  /** The first few: record ids, `TEST: CASE` or `line N`. Users' text, but never content. */
  readonly examples: readonly string[];
}

export interface UnreplayableGroup {
  readonly reason: UnreplayableReason;
  /** Completes "N requests could not be replayed: …". */
  readonly message: string;
  readonly count: number;
  readonly examples: readonly string[];
}

export interface RecordingImpact extends ImpactCounts {
  readonly format: 'requests' | 'audit_export';
  /** The first and last recorded time. Plain requests have none. */
  readonly span: { readonly from: string; readonly to: string } | null;
  /** Records of an export that are not decisions. They are not part of `total`. */
  readonly passedOver: number;
}

/** What a change does to decisions. The counts at the top are tests and recording together. */
export interface Impact extends ImpactCounts {
  /** Most frequent first. */
  readonly flips: readonly Flip[];
  readonly tests: ImpactCounts;
  /** `null` when no recording was given. */
  readonly recorded: RecordingImpact | null;
  /** Most frequent first. */
  readonly unreplayableReasons: readonly UnreplayableGroup[];
  /** The time that both sides gave to a file of plain requests; `null` without one. */
  readonly defaultTime: string | null;
}

/** JSON Lines of requests, or an audit export. */
export interface Recording {
  readonly chunks: AsyncIterable<Uint8Array>;
  /** What errors call it. */
  readonly name: string;
}

/** Reported after each batch of the recording, so a listener limits how often it draws. */
export interface ReplayProgress {
  readonly requests: number;
  /** Read, but not replayed until all before them in time have been. */
  readonly waiting: number;
}
