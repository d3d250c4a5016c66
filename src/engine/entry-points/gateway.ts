import type { Awaitable } from '../../base/awaitable.ts';
import type { Clock } from '../../base/clock.ts';
import { orderedId } from '../../base/ordered-id.ts';
import type {
  AnswerHead,
  Body,
  CacheInstruction,
  Exchange,
  GatewayCall,
  GatewayDecision,
  GatewayRecord,
  GatewayRuling,
  HeaderMap,
  TextMasker,
  UpstreamFailure,
} from '../../model/gateway/gateway.ts';
import { type AppliedException, VERDICTS, type Verdict } from '../../model/policy/decision.ts';
import type { CompiledPolicy, SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { Evaluation } from '../evaluation.ts';
import { asksFor, freshMsOf, isStorable } from '../gateway/cache-rules.ts';
import { type BodyContent, MASKED_STREAM, NO_CONTENT, parseBody } from '../gateway/content.ts';
import { eventMaskerOf } from '../gateway/event-masker.ts';
import { buildGatewayRecord, type UpstreamResult } from '../gateway/record.ts';
import { GO_ON, rulingOf } from '../gateway/ruling.ts';
import { ScopedPlans, type ScopePlans } from '../gateway/scoped-plans.ts';
import { type ExchangeContext, GatewayState } from '../gateway/state.ts';
import { type GatewayVariables, gatewayVariablesOf, headersOf } from '../gateway/variables.ts';
import type { Linking } from '../link-context.ts';
import { concealFindings } from '../masking/conceal-decision.ts';
import type { Ports } from '../ports.ts';
import type { OfflineOptions } from './enforce.ts';

export type OpenExchange = (call: GatewayCall, options?: OfflineOptions) => Exchange;

interface Linked {
  readonly content: SnapshotContent;
  readonly policies: ReadonlyMap<string, CompiledPolicy>;
}

/** A part of an answer could hold a part of what a policy looks for. */
const WHOLE_ANSWER_ONLY = { range: null, 'if-range': null };
const PARTIAL: Body = { unreadable: 'it is only a part (206)' };

export async function linkGateway(
  snapshot: string,
  linking: Linking,
  ports: Ports & { readonly clock: Clock },
): Promise<OpenExchange> {
  const plans = await ScopedPlans.link(linking);
  const { content } = linking;
  const own = content.policies.filter(({ appliesTo }) => appliesTo.includes('gateway'));
  const linked = { content, policies: new Map(own.map((policy) => [policy.name, policy])) };
  return (call, options) => {
    const timeMs = options?.timeMs ?? ports.clock();
    const id = options?.id ?? orderedId(timeMs);
    const opening = { id, snapshot, timeMs, call, ports, options };
    return new PolicyExchange(opening, plans.for(call), linked);
  };
}

const typeOf = (headers: HeaderMap): string => String(headers['content-type'] ?? '');

class PolicyExchange implements Exchange {
  readonly id: string;
  readonly timeMs: number;
  readonly readsRequestBody: boolean;
  readonly readsResponseBody: boolean;

  readonly #opening: ExchangeContext;
  readonly #plans: ScopePlans;
  readonly #linked: Linked;
  readonly #phases: { evaluation: Evaluation; state: GatewayState; sent: GatewayVariables }[] = [];
  /** `post` gets no body of a stream, so it cannot tell that these mattered. */
  readonly #liftedOnStream: AppliedException[] = [];
  #pre: GatewayState | undefined;
  #requestContent = NO_CONTENT;
  #isMaskedStream = false;
  #sequel: UpstreamResult = {};
  #ruling: GatewayRuling = GO_ON;

  constructor(opening: ExchangeContext, plans: ScopePlans, linked: Linked) {
    this.id = opening.id;
    this.timeMs = opening.timeMs;
    this.readsRequestBody = plans.readsRequestBody;
    this.readsResponseBody = plans.readsResponseBody;
    this.#opening = opening;
    this.#plans = plans;
    this.#linked = linked;
  }

  pre(body?: Body): Awaitable<GatewayRuling> {
    const { headers } = this.#opening.call;
    if (this.readsRequestBody) this.#requestContent = parseBody(body, typeOf(headers), 'request');
    const dropsRange = this.readsResponseBody && headers.range !== undefined;
    if (this.#plans.pre.steps.length === 0 && !dropsRange) return GO_ON;
    const state = this.#stateOf(this.#variables(), NO_CONTENT);
    if (dropsRange) state.headerChanges = WHOLE_ANSWER_ONLY;
    this.#pre = state;
    return this.#run(state);
  }

  cacheInstructionFor(head: AnswerHead): CacheInstruction | undefined {
    const miss = this.#pre?.cacheMiss;
    if (!miss || this.#pre?.dryRun || !isStorable(head)) return undefined;
    const ttlMs = Math.min(miss.ttlMs, freshMsOf(head.headers, this.timeMs));
    return ttlMs > 0 ? { ...miss, ttlMs } : undefined;
  }

  get mustNotForward(): boolean {
    return !!this.#pre?.cacheMiss && asksFor(this.#opening.call.headers, 'only-if-cached');
  }

  eventMasker({ status, headers }: AnswerHead): TextMasker | undefined {
    const response = { status: BigInt(status), headers: headersOf(headers), body: null };
    const state = this.#stateOf({ ...this.#variables(), phase: 'post', response }, NO_CONTENT);
    if (status === 206) return undefined;
    this.#isMaskedStream = true;
    return eventMaskerOf(this.#plans.responseReaders, state, this.#liftedOnStream);
  }

  post(head: AnswerHead, body?: Body): Awaitable<GatewayRuling> {
    this.#sequel = { head };
    if (this.#plans.post.steps.length === 0) return GO_ON;
    const { status, headers } = head;
    let content = this.#isMaskedStream ? MASKED_STREAM : NO_CONTENT;
    if (this.readsResponseBody && !this.#isMaskedStream) {
      content = parseBody(status === 206 ? PARTIAL : body, typeOf(headers), 'response');
    }
    const response = { status: BigInt(status), headers: headersOf(headers), body: content.value };
    return this.#run(this.#stateOf({ ...this.#variables(), phase: 'post', response }, content));
  }

  error(failure: UpstreamFailure): Awaitable<GatewayRuling> {
    const error = { code: failure.code, message: failure.message };
    this.#sequel = { failure: error };
    if (this.#plans.error.steps.length === 0) return GO_ON;
    return this.#run(this.#stateOf({ ...this.#variables(), phase: 'error', error }, NO_CONTENT));
  }

  decision(): GatewayDecision {
    const ruling = this.#ruling;
    const isRefused = ruling.outcome === 'blocked' || ruling.outcome === 'rate_limited';
    const decision: GatewayDecision = {
      id: this.id,
      snapshot: this.#opening.snapshot,
      decision: isRefused ? 'block' : this.#strongestVerdict(),
      outcome: ruling.outcome,
      policy: ruling.outcome === 'continue' ? null : ruling.policy,
      violations: this.#gathered(({ violations }) => violations),
      skippedByChain: this.#gathered(({ skips }) => skips),
      faults: this.#gathered(({ faults }) => faults),
    };
    const shadow = this.#gathered(({ shadowViolations }) => shadowViolations);
    if (shadow.length > 0) decision.shadow = shadow;
    const exceptions = this.#gathered((evaluation) => evaluation.exceptions);
    for (const lifted of this.#liftedOnStream) {
      if (!exceptions.some(({ policy }) => policy === lifted.policy)) exceptions.push(lifted);
    }
    if (exceptions.length > 0) decision.exceptions = exceptions;
    if (this.#opening.options?.explain) decision.trace = this.#gathered(({ trace }) => trace);
    const sent = this.#phases.map((phase) => phase.sent);
    concealFindings(decision, this.#linked.content, 'gateway', sent);
    return decision;
  }

  record(): GatewayRecord {
    const hasReadBody = this.#requestContent !== NO_CONTENT;
    return buildGatewayRecord(this.#opening, this.#sequel, this.decision(), hasReadBody);
  }

  async withdraw(): Promise<void> {
    await this.#pre?.compensate();
  }

  /** Every request pays for this, and `flatMap` costs several times as much. */
  #gathered<Item>(itemsOf: (evaluation: Evaluation) => readonly Item[] | undefined): Item[] {
    const all: Item[] = [];
    for (const { evaluation } of this.#phases) {
      const items = itemsOf(evaluation);
      if (items?.length) all.push(...items);
    }
    return all;
  }

  #strongestVerdict(): Verdict {
    let strength = 0;
    for (const { state } of this.#phases)
      strength = Math.max(strength, VERDICTS.indexOf(state.verdict));
    return VERDICTS[strength] ?? 'allow';
  }

  /** With the request as the `pre` policies have left it. */
  #variables(): GatewayVariables {
    const { call, timeMs } = this.#opening;
    return this.#pre?.variables ?? gatewayVariablesOf(call, this.#requestContent.value, timeMs);
  }

  #stateOf(variables: GatewayVariables, response: BodyContent): GatewayState {
    const state = new GatewayState(this.#opening, variables);
    state.contents.request = this.#pre?.contents.request ?? this.#requestContent;
    state.contents.response = response;
    return state;
  }

  #run(state: GatewayState): Awaitable<GatewayRuling> {
    const explain = this.#opening.options?.explain === true;
    const evaluation = new Evaluation(this.#plans[state.variables.phase], state, explain);
    this.#phases.push({ evaluation, state, sent: state.variables });
    const pending = evaluation.run();
    if (!pending) return this.#conclude(evaluation, state);
    return pending.then(() => this.#conclude(evaluation, state));
  }

  #conclude(evaluation: Evaluation, state: GatewayState): GatewayRuling {
    const ruling = rulingOf(evaluation, state, this.#linked.policies);
    if (ruling.outcome !== 'continue') this.#ruling = ruling;
    return ruling;
  }
}
