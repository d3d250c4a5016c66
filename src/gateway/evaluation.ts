import type { Exchange, GatewayDecision } from '../model/gateway/gateway.ts';
import type { RecordedAnswer } from '../model/guardrails/validator.ts';
import { gatewayEvents, type Passed } from '../runtime/audit/gateway-events.ts';
import type { AdmittedRequest, GatewayDependencies } from './admitted-request.ts';

const countFindings = ({ violations, faults, shadow = [] }: GatewayDecision): number =>
  violations.length + faults.length + shadow.length;

/** The policies' side of one request: their exchange, its records and its metrics. */
export class GatewayEvaluation {
  readonly exchange: Exchange;
  readonly #dependencies: GatewayDependencies;
  readonly #admitted: AdmittedRequest;
  readonly #validatorAnswers: readonly RecordedAnswer[];
  #recordedFindings = 0;
  /** Set once the `pre` policies have run. */
  evaluationMs: number | undefined;

  constructor(dependencies: GatewayDependencies, admitted: AdmittedRequest) {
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

  /** Gives a promise, for the record being durable, only in `sync` mode. */
  record(action: Passed['action']): Promise<unknown> | undefined {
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
    this.#dependencies.decisions.countGateway(this.exchange.decision(), this.evaluationMs);
  }
}
