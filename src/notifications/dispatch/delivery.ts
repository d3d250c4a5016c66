import { setTimeout as delay } from 'node:timers/promises';
import { HOUR_MS } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { quote } from '../../base/spelling.ts';
import type { Cells } from '../../engine/state/cells.ts';
import { withdraw } from '../../engine/withdrawal.ts';
import type { Approvals } from '../../guardrails/approvals/approvals.ts';
import {
  type DispatchAction,
  type DryRunAnswer,
  dryRunAnswerOf,
  goesAhead,
  type RuledOutcome,
  type Ruling,
} from '../../model/notifications/dispatch.ts';
import type { DispatchAnswer } from '../../model/notifications/dispatch-answer.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import type { DecisionMetrics } from '../../runtime/metrics/decisions.ts';
import type { Family } from '../../runtime/metrics/family.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import { storedCells } from '../../runtime/store/counters.ts';
import { CommitInDoubt } from '../../runtime/store/database.ts';
import { DeferredClaims } from '../../runtime/store/deferred-claims.ts';
import { gatheredReads } from '../../runtime/store/gathered-reads.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import { DeadLetters } from '../sending/dead-letters.ts';
import { LocalSends } from '../sending/local-sends.ts';
import { Outbox } from '../sending/outbox.ts';
import type { Attempt, AttemptResult, NewDelivery, Sending } from '../sending/outgoing.ts';
import { ProviderCalls } from '../sending/provider-calls.ts';
import { type ProviderStatus, providerStatuses } from '../sending/provider-statuses.ts';
import { Sender } from '../sending/sender.ts';
import type { Surroundings } from '../sending/surroundings.ts';
import { answerOf, findDispatches, fingerprintOf, isSentAtOnce } from './answers.ts';
import { sendIfApproved } from './approval-hold.ts';
import { notifyApprovers } from './approval-notices.ts';
import { carryOut, type Stages } from './carry-out.ts';
import { Commits } from './commits.ts';
import { DeliveryMetrics } from './delivery-metrics.ts';
import type { Origin, Start } from './start.ts';
import { sweepDeliveries } from './sweep.ts';

const SWEEP_MS = HOUR_MS;
const POLL_MS = 50;
/** A request that loses a race is ruled on again, and then sees the winner. */
const MOST_RULINGS = 10;

export interface DeliveryOptions extends Surroundings {
  readonly approvals: Approvals;
  readonly decisions: DecisionMetrics;
}

export interface DispatchCall extends Origin {
  /** By default, the running one. */
  readonly engine?: PreparedEngine;
  readonly explain?: boolean | undefined;
}

function rendered({ action, outcome }: Ruling, { snapshot }: PreparedEngine): DispatchAction {
  if (action.template === undefined || !goesAhead(outcome)) return action;
  return { ...action, payload: renderTemplate(snapshot.content, action) };
}

/** The path of a dispatch: admit, look for its id, rule, render, commit, send. */
export class Delivery implements Sending {
  readonly deadLetters: DeadLetters;
  readonly #node: DeliveryOptions;
  readonly #stages: Stages;
  readonly #starts = new Map<RuledOutcome, Start>();
  readonly #cells: Cells;
  readonly #calls: ProviderCalls;
  readonly #sender: Sender;
  readonly #localSends: LocalSends;
  readonly #metrics: DeliveryMetrics;

  constructor(node: DeliveryOptions) {
    const { approvals, jobs } = node;
    this.#node = node;
    this.#cells = { ...storedCells(node.store), read: gatheredReads(node.store) };
    this.#calls = new ProviderCalls(node);
    this.#sender = new Sender(node, this.#calls);
    this.#localSends = new LocalSends(node, this.#calls);
    const outbox = new Outbox(node, this.#sender);
    const commits = new Commits(node, this.#localSends);
    this.#stages = { node, commits, outbox, approvals, starts: this.#starts };
    this.#metrics = new DeliveryMetrics(outbox.depths);
    this.deadLetters = new DeadLetters(node, outbox, this.#sender);
    approvals.onEnd('dispatch', sendIfApproved(node, outbox));
    approvals.onRequest(notifyApprovers(node, outbox));
    jobs.every('deliveries.sweep', SWEEP_MS, (signal) => sweepDeliveries(node, signal));
  }

  readonly recheck: Sending['recheck'] = (...asked) => this.#sender.recheck(...asked);

  onOutcome(outcome: 'grouped' | 'workflow_started', start: Start): void {
    this.#starts.set(outcome, start);
  }

  async dispatch(request: unknown, call: DispatchCall): Promise<DispatchAnswer> {
    const engine = this.#engineFor(call);
    const { id, tenant } = isObject(request) ? request : ({} as Record<string, unknown>);
    let action: DispatchAction;
    try {
      action = engine.admit(request, this.#node.clock());
    } catch (error) {
      // A retry must get its answer although a swap has removed its provider since.
      const isRetry = typeof id === 'string' && typeof tenant === 'string';
      const first = isRetry && (await this.#firstAnswer(id, tenant));
      if (first) return first;
      throw error;
    }
    const fingerprint = id === undefined ? undefined : fingerprintOf(action);
    for (let rulings = 0; rulings < MOST_RULINGS; rulings++) {
      const first = fingerprint && (await this.#firstAnswer(action.id, action.tenant, fingerprint));
      const answer = first || (await this.#ruleAndCarryOut(action, engine, call, fingerprint));
      if (answer) return answer;
    }
    throw new BylawError('QUEUE_FULL', 'too many requests compete for the same dedup key');
  }

  /** Only decides: nothing is counted, stored or sent. */
  async rehearse(request: unknown, call: DispatchCall): Promise<DryRunAnswer> {
    const { clock, counters, validators, onError } = this.#node;
    const engine = this.#engineFor(call);
    const timeMs = clock();
    const action = engine.admit(request, timeMs);
    const port = validators.portFor({ ...call, engine, tenant: action.tenant });
    const options = { timeMs, counters, validators: port, onError, explain: call.explain };
    const ruling = await engine.rule(action, { ...options, dryRun: true });
    return dryRunAnswerOf(ruling, rendered(ruling, engine).payload);
  }

  /** What has become of a dispatch of one of these tenants; undefined is any. */
  async find(id: string, tenants: readonly string[] | undefined): Promise<DispatchAnswer> {
    const [known, other] = await findDispatches(this.#node, id, tenants);
    if (!known) throw new BylawError('NOT_FOUND', `there is no dispatch ${quote(id)}`);
    if (!other) return answerOf(known.decided, known.report);
    throw new BylawError('CONFLICT', `several tenants have a dispatch ${quote(id)}`, {
      help: 'add ?tenant=NAME',
    });
  }

  enqueue(tx: Transaction, delivery: NewDelivery, engine: PreparedEngine): Promise<void> {
    return this.#stages.outbox.enqueue(tx, delivery, engine);
  }

  attempt(attempt: Attempt, signal?: AbortSignal): Promise<AttemptResult> {
    return this.#sender.attempt(attempt, signal);
  }

  providers(engine: PreparedEngine): Promise<ProviderStatus[]> {
    return providerStatuses(engine, this.#node, this.#calls.health, this.#stages.outbox.depths);
  }

  families(): Family[] {
    return [...this.#metrics.families(), ...this.#calls.health.families()];
  }

  async stop(): Promise<void> {
    this.#stages.outbox.stop();
    await this.#stages.commits.idle();
    await this.#localSends.flush();
  }

  #engineFor({ engine = this.#node.running() }: DispatchCall): PreparedEngine {
    if (engine) return engine;
    throw new BylawError('NO_SNAPSHOT', 'this node has no snapshot to serve');
  }

  /** A repeat that overtakes the first request's try waits for it, so that both hear the same. */
  async #firstAnswer(
    id: string,
    tenant: string,
    fingerprint?: string,
  ): Promise<DispatchAnswer | undefined> {
    const { clock, limits } = this.#node;
    const deadline = performance.now() + limits.answerMs;
    for (; ; await delay(POLL_MS)) {
      const [known] = await findDispatches(this.#node, id, [tenant]);
      if (!known) return undefined;
      const { decided, report, timeMs } = known;
      const isFresh = clock() - timeMs < limits.answerMs && performance.now() < deadline;
      if (isSentAtOnce(decided) && !report && isFresh) continue;
      const differs = fingerprint && known.fingerprint && fingerprint !== known.fingerprint;
      return { ...answerOf(decided, report), ...(differs && { bodyDiffers: true }) };
    }
  }

  async #ruleAndCarryOut(
    received: DispatchAction,
    engine: PreparedEngine,
    { actor, trace, explain }: DispatchCall,
    fingerprint: string | undefined,
  ): Promise<DispatchAnswer | undefined> {
    const { clock, onError, decisions } = this.#node;
    const [timeMs, startedAt] = [clock(), performance.now()];
    const counters = new DeferredClaims(this.#cells);
    const validators = this.#node.validators.portFor({
      engine,
      actor,
      trace,
      tenant: received.tenant,
    });
    const ruling = await engine.rule(received, { timeMs, counters, validators, onError, explain });
    const evaluationMs = performance.now() - startedAt;
    let answer: DispatchAnswer | undefined;
    try {
      answer = await carryOut(this.#stages, {
        ruling,
        action: rendered(ruling, engine),
        engine,
        timeMs,
        actor,
        trace,
        claims: counters.pending,
        fingerprint,
        validatorAnswers: validators.answers,
      });
    } catch (error) {
      // It may yet be sent, and another in its place would then pass the limit.
      if (!(error instanceof CommitInDoubt)) await withdraw(ruling);
      throw error;
    }
    if (!answer) {
      await withdraw(ruling);
      return undefined;
    }
    decisions.countDispatch(ruling, evaluationMs);
    this.#metrics.outcomes.add(answer.outcome);
    return answer;
  }
}
