// Runs the engine with no node, for policy tests, replay and `bylaw eval`. Counters and caches are
// in memory, and canned or recorded answers replace outside calls. A node uses it to write a test.

import type { Awaitable } from '../../base/awaitable.ts';
import type { CannedReviews } from '../../model/guardrails/moderation.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { type Engine, linkEngine } from '../engine.ts';
import type { OfflineOptions } from '../entry-points/enforce.ts';
import { AnswerCache } from '../gateway/answer-cache.ts';
import type { CheckOverride } from '../link-context.ts';
import { createMemoryCounters } from '../state/memory-cells.ts';
import { type OfflineAnswers, offlineIntrospection, offlineValidators } from './answers.ts';
import { dispatchOffline } from './dispatch.ts';
import { gatewayOffline } from './gateway.ts';
import { moderateOffline, type OfflineDecision } from './moderation.ts';

/** A request from a test or a recording. */
export interface OfflineRequest extends OfflineAnswers {
  readonly entry: EntryPoint;
  readonly request: unknown;
  readonly timeMs: number;
  readonly reviews?: CannedReviews | undefined;
  /** The id to give the decision, so that a later request can settle it. */
  readonly id?: string | undefined;
  /** An audit record lacks the credentials and bodies that a cache would need. */
  readonly isFromRecord?: boolean;
}

/** Decides as a node would, at the time that each request states, and makes no outside call. */
export class OfflineEngine {
  readonly #engine: Engine;
  #counters = createMemoryCounters();
  #cache = new AnswerCache();
  #decided = 0;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  static async create(snapshot: Snapshot, override?: CheckOverride): Promise<OfflineEngine> {
    return new OfflineEngine(await linkEngine(snapshot, {}, override));
  }

  /** Forgets all that was counted or cached. */
  reset(): void {
    this.#counters = createMemoryCounters();
    this.#cache = new AnswerCache();
  }

  /** `validated`: another engine has already validated this request. */
  decide(offline: OfflineRequest, explain = false, validated = false): Awaitable<OfflineDecision> {
    const options: OfflineOptions = {
      explain,
      validated,
      id: offline.id ?? String(++this.#decided),
      timeMs: offline.timeMs,
      counters: this.#counters,
      validators: offlineValidators(offline),
    };
    const { entry, request, reviews } = offline;
    if (entry === 'enforce') return this.#engine.enforce(request, options);
    if (entry === 'dispatch') return dispatchOffline(this.#engine, request, options);
    if (entry === 'gateway') {
      const cache = offline.isFromRecord ? undefined : this.#cache;
      const introspection = offlineIntrospection(offline);
      return gatewayOffline(this.#engine, request, { ...options, cache, introspection });
    }
    return moderateOffline(this.#engine, request, { ...options, reviews });
  }
}
