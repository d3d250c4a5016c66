import type { Exchange, GatewayDecision } from '../model/gateway/gateway.ts';
import type { RecordedAnswer } from '../model/guardrails/validator.ts';
import { gatewayEvents, type Passed } from '../runtime/audit/gateway-events.ts';
import type { Admitted, GatewayServices } from './surroundings.ts';

const findingsIn = ({ violations, faults, shadow = [] }: GatewayDecision): number =>
  violations.length + faults.length + shadow.length;

/** The policies' side of one request: their exchange, its records and its metrics. */
export class Deliberation {
  readonly exchange: Exchange;
  readonly #services: GatewayServices;
  readonly #admitted: Admitted;
  readonly #validatorAnswers: readonly RecordedAnswer[];
  #recordedFindings = 0;
  /** Set once the `pre` policies have run. */
  evaluationMs: number | undefined;

  constructor(services: GatewayServices, admitted: Admitted) {
    const { engine, call, timeMs, ports } = admitted;
    const { counters, onError } = services;
    const validators = services.validators.portFor(admitted);
    const { cache, introspection } = ports;
    const options = { timeMs, counters, validators, cache, introspection, onError };
    this.exchange = engine.gateway(call, options);
    this.#services = services;
    this.#admitted = admitted;
    this.#validatorAnswers = validators.answers;
  }

  /** Gives a promise, for the record being durable, only in `sync` mode. */
  record(action: Passed['action']): Promise<unknown> | undefined {
    const { engine, call, actor, trace } = this.#admitted;
    const { content } = engine.snapshot;
    const mode = content.settings.audit.decisions;
    if (mode === 'off') return undefined;
    const findings = findingsIn(this.exchange.decision());
    if (action === 'decision.gateway_answer' && findings === this.#recordedFindings)
      return undefined;
    this.#recordedFindings = findings;
    const [record, validatorAnswers] = [this.exchange.record(), this.#validatorAnswers];
    const passed = { action, call, record, actor, validatorAnswers, traceId: trace?.traceId };
    const events = gatewayEvents(passed, content);
    const { writer } = this.#services.trail;
    if (mode === 'sync') return writer.write(events);
    writer.writeLater(events);
    return undefined;
  }

  count(): void {
    if (this.evaluationMs === undefined) return;
    this.#services.decisions.countGateway(this.exchange.decision(), this.evaluationMs);
  }
}
