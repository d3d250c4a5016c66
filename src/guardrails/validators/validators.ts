// Validators: outside services that judge a call, over signed HTTP or as an LLM. This file is the
// engine's port to them, with breakers, audit records and metrics. call-validator.ts makes a call.

import { randomUUID } from 'node:crypto';
import type { Clock } from '../../base/clock.ts';
import { millisecondsOf } from '../../base/duration.ts';
import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';
import type { JsonObject } from '../../base/json.ts';
import { findPiiValues } from '../../engine/masking/find-values.ts';
import type { Actor, AuditEvent } from '../../model/audit/audit-event.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import {
  definitionDigestOf,
  type RecordedAnswer,
  type ValidatorPort,
  type ValidatorRequest,
} from '../../model/guardrails/validator.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { Redaction } from '../../runtime/audit/events/redaction.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { HttpClient } from '../../runtime/outbound/http-client.ts';
import type { ResolvedSecrets, SecretResolver } from '../../runtime/outbound/secrets.ts';
import { callValidator, type ValidatorCallResult } from './call-validator.ts';
import { ValidatorMetrics } from './validator-metrics.ts';

export interface ValidatorsOptions {
  readonly outbound: HttpClient;
  readonly trail: Trail;
  readonly secrets: SecretResolver;
  readonly clock: Clock;
  /** Given the payload of each `validator.failed`, for webhooks. It must not reject. */
  readonly onFailure: (payload: JsonObject) => Promise<void>;
}

/** Whom the calls are made for, and under which snapshot. */
export interface ValidatorContext {
  readonly engine: { readonly snapshot: Snapshot; readonly secrets: ResolvedSecrets };
  readonly actor: Actor;
  /** By default, the request's `orgId`. */
  readonly tenant?: string | undefined;
  readonly trace?: TraceContext | undefined;
}

export type PassingFailure = Pick<ValidatorCallResult, 'errorKind' | 'retryAfterMs'>;

/** The port for one decision. It keeps the answers for that decision's audit record. */
export interface RecordingPort extends ValidatorPort {
  readonly answers: readonly RecordedAnswer[];
  /** The calls whose failure may pass, for a caller that can try again. */
  readonly passingFailures: readonly PassingFailure[];
}

const BREAKER_OPEN = {
  outcome: { error: 'its circuit breaker is open, so it was not called' },
  notCalled: true,
  retryable: true,
  latencyMs: 0,
} as const;

/** A node's calls to validators, with their breakers, records and metrics. */
export class Validators {
  readonly metrics = new ValidatorMetrics();
  readonly #options: ValidatorsOptions;
  readonly #isFailing = (name: string): boolean =>
    this.#options.outbound.breakers.of('validator', name).isFailing;

  constructor(options: ValidatorsOptions) {
    this.#options = options;
  }

  portFor(context: ValidatorContext): RecordingPort {
    const answers: RecordedAnswer[] = [];
    const passingFailures: PassingFailure[] = [];
    const ask = async (question: ValidatorRequest): Promise<ValidatorOutcome> => {
      const { validator, policy } = question;
      const deliveryId = randomUUID();
      const call = await this.#call(deliveryId, question, context);
      this.metrics.count(validator, call);
      await this.#record(deliveryId, question, context, call);
      if (call.retryable) passingFailures.push(call);
      const outcome = this.#scrubbed(call.outcome);
      const definition = definitionDigestOf(validator);
      answers.push({ ...outcome, validator: validator.name, policy, definition, deliveryId });
      return outcome;
    };
    return { answers, passingFailures, ask, isFailing: this.#isFailing };
  }

  async #call(
    id: string,
    { validator, subject }: ValidatorRequest,
    { engine: { secrets }, trace }: ValidatorContext,
  ): Promise<ValidatorCallResult> {
    const { outbound, clock } = this.#options;
    const { recovery, ...counts } = validator.circuitBreaker;
    const breaker = outbound.breakers.of('validator', validator.name);
    const settle = breaker.admit({ ...counts, recoveryMs: millisecondsOf(recovery) });
    if (!settle) return { ...BREAKER_OPEN, retryAfterMs: breaker.waitMs };
    const delivery = { id, timeMs: clock(), validator, subject, secrets };
    const call = await callValidator(outbound, delivery, trace).catch((error: unknown) => {
      settle('neutral');
      throw error;
    });
    // Otherwise one caller's content or load could switch a validator off for all.
    if ('error' in call.outcome)
      settle(call.contentAtFault || call.outcome.overloaded ? 'neutral' : 'failure');
    else settle('success');
    return call;
  }

  /** No content is in these records: what a validator said is kept with the decision. */
  async #record(
    deliveryId: string,
    question: ValidatorRequest,
    context: ValidatorContext,
    call: ValidatorCallResult,
  ): Promise<void> {
    const { trail, onFailure } = this.#options;
    const { validator, policy, decisionId } = question;
    const { outcome, notCalled } = call;
    const payload = withoutUndefined({
      validator: validator.name,
      type: validator.type,
      model: validator.model,
      policy,
      decisionId,
      deliveryId,
      snapshot: context.engine.snapshot.id,
      traceId: context.trace?.traceId,
      latencyMs: notCalled ? undefined : call.latencyMs,
      status: call.status,
      ...call.usage,
      error: 'error' in outcome ? outcome.error : undefined,
      errorKind: call.errorKind,
      retryAfterMs: notCalled ? undefined : call.retryAfterMs,
    });
    const event = {
      ...eventAbout(question, context, payload),
      outcome: 'error' in outcome ? 'error' : outcome.decision,
    };
    if (!notCalled) trail.recordLater(event);
    if (!('error' in outcome)) return;
    trail.recordLater({ ...event, action: 'validator.failed' });
    await onFailure(payload);
  }

  /** A service may echo its own key in its answer. */
  #scrubbed(outcome: ValidatorOutcome): ValidatorOutcome {
    if ('error' in outcome) return outcome;
    const scrub = (_key: string, value: unknown): unknown =>
      typeof value === 'string' ? this.#options.secrets.scrub(value) : value;
    const { reason, metadata } = outcome;
    return {
      ...outcome,
      ...parseExactJson<object>(stringifyExactJson({ reason, metadata }, scrub)),
    };
  }
}

function withoutUndefined(fields: object): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** Hides the tenant if the decision's record does. `onBehalfOf` is left to that record. */
function eventAbout(
  { validator, subject }: ValidatorRequest,
  { engine, actor, tenant = subject.orgId || undefined }: ValidatorContext,
  payload: JsonObject,
): AuditEvent {
  const { content } = engine.snapshot;
  const redaction = new Redaction(content.settings.audit.redact, [subject]);
  const isHidden = redaction.hides('orgId') || findPiiValues(content, 'enforce', { orgId: tenant });
  const event = {
    action: 'validator.call',
    entityType: 'validator',
    entityId: validator.name,
    actor: { id: actor.id, type: actor.type },
    tenant: isHidden ? undefined : tenant,
    payload,
  };
  return redaction.envelope(event, payload);
}
