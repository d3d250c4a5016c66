import type { Counters } from '../engine/state/counters.ts';
import type { Validators } from '../guardrails/validators/validators.ts';
import type { Exchange, GatewayDecision } from '../model/gateway/gateway.ts';
import type { RecordedAnswer } from '../model/guardrails/validator.ts';
import { type GatewayCallToRecord, gatewayEvents } from '../runtime/audit/events/gateway-events.ts';
import type { Trail } from '../runtime/audit/trail.ts';
import type { DecisionMetrics } from '../runtime/metrics/decisions.ts';
import type { AdmittedRequest } from './admitted-request.ts';

export interface EvaluationDependencies {
  readonly trail: Trail;
  readonly counters: Counters;
  readonly validators: Validators;
  readonly decisions: DecisionMetrics;
  readonly onError: (error: unknown) => void;
}

type EvaluatedRequest = Pick<
  AdmittedRequest,
  'engine' | 'actor' | 'call' | 'timeMs' | 'trace' | 'ports'
>;

const countFindings = ({ violations, faults, shadow, exceptions }: GatewayDecision): number =>
  violations.length + faults.length + (shadow?.length ?? 0) + (exceptions?.length ?? 0);

/** The evaluation of one request's policies, with its audit records and metrics. */
export class GatewayEvaluation {
  readonly exchange: Exchange;
  readonly #dependencies: EvaluationDependencies;
  readonly #admitted: EvaluatedRequest;
  readonly #validatorAnswers: readonly RecordedAnswer[];
  #recordedFindings = 0;
  /** Set once the `pre` policies have run. */
  evaluationMs: number | undefined;

  constructor(dependencies: EvaluationDependencies, admitted: EvaluatedRequest) {
    const { engine, call, timeMs, ports } = admitted;
    const { counters, onError } = dependencies;
    const validators = dependencies.validators.portFor(admitted);
    const { cache, introspection } = ports;
    const options = { timeMs, counters, validators, cache, introspection, onError };
    this.exchange = engine.gateway(call, options);
    this.#dependencies = dependencies;
    this.#admitted = admitted;
    this.#validatorAnswers = validators.answers;
  }

  /** Only in `sync` mode does it return a promise, which resolves once the record is durable. */
  record(action: GatewayCallToRecord['action']): Promise<unknown> | undefined {
    const { engine, call, actor, trace } = this.#admitted;
    const { content } = engine.snapshot;
    const mode = content.settings.audit.decisions;
    if (mode === 'off') return undefined;
    const findings = countFindings(this.exchange.decision());
    if (action === 'decision.gateway_answer' && findings === this.#recordedFindings)
      return undefined;
    this.#recordedFindings = findings;
    const [record, validatorAnswers] = [this.exchange.record(), this.#validatorAnswers];
    const passed = { action, call, record, actor, validatorAnswers, traceId: trace?.traceId };
    const events = gatewayEvents(passed, content);
    const { writer } = this.#dependencies.trail;
    if (mode === 'sync') return writer.write(events);
    writer.writeLater(events);
    return undefined;
  }

  recordMetrics(): void {
    if (this.evaluationMs === undefined) return;
    const decision = this.exchange.decision();
    const origin = { entry: 'gateway', caller: '', tenant: '', outcome: decision.outcome } as const;
    this.#dependencies.decisions.countGateway(decision, this.evaluationMs, origin);
  }
}
