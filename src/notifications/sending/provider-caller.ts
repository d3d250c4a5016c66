import type { JsonObject } from '../../base/json.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import { ActionPrivacy } from '../../runtime/audit/events/dispatch-events.ts';
import { type OutboundError, toOutboundError } from '../../runtime/outbound/outbound-error.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Dependencies } from '../dependencies.ts';
import type { ProviderContext, ProviderMessage, ProviderResponse } from '../providers/provider.ts';
import { providerOf } from '../providers/provider-of.ts';
import { callRecordOf } from './call-record.ts';
import type { OutgoingMessage, SendAttempt } from './outgoing.ts';
import { ProviderHealth } from './provider-health.ts';

type ProviderCallerDependencies = Dependencies<'outbound' | 'trail' | 'clock' | 'log'>;

export type ProviderCallResult =
  | { readonly response: ProviderResponse }
  /** `error` is `cause` in a form that is safe to store. */
  | { readonly cause: OutboundError; readonly error: DeliveryError };

export function providerNamed(
  engine: PreparedEngine | undefined,
  name: string | undefined,
): CompiledProvider | undefined {
  return engine?.snapshot.content.providers.find((provider) => provider.name === name);
}

export function providerMessageOf({
  idempotencyKey,
  action,
  trace,
}: OutgoingMessage): ProviderMessage {
  const { namespace, tenant, actionType, payload, metadata, attachments } = action;
  return { idempotencyKey, namespace, tenant, actionType, payload, metadata, attachments, trace };
}

const elapsedSince = (startedAt: number): number =>
  Math.round((performance.now() - startedAt) * 100) / 100;

/** A service's error text may repeat what it was sent, so redacted values are hidden in it. */
function storableErrorOf(
  cause: OutboundError,
  attempt: SendAttempt,
  privacy: ActionPrivacy,
): DeliveryError {
  const { kind, status } = cause;
  const message = attempt.isConfidential
    ? `the call failed (${kind})`
    : privacy.hide(cause.message);
  return { kind, message, status };
}

/** Calls a provider once, and updates the audit trail and the provider's statistics. */
export class ProviderCaller {
  readonly health = new ProviderHealth();
  readonly #deps: ProviderCallerDependencies;
  readonly #log = (fields: JsonObject, text: 'message'): void =>
    this.#deps.log(`provider.${text}`, fields);

  constructor(deps: ProviderCallerDependencies) {
    this.#deps = deps;
  }

  /** It rejects only if `signal` fires. */
  async call(
    provider: CompiledProvider,
    attempt: SendAttempt,
    signal?: AbortSignal,
  ): Promise<ProviderCallResult> {
    const { engine, action, unrendered, sources = [unrendered] } = attempt;
    const context = this.#contextOf(engine, sources, signal);
    const privacy = new ActionPrivacy(engine.snapshot.content, action, sources);
    const startedAt = performance.now();
    const record = (status: unknown, error?: DeliveryError): void => {
      const call = { latencyMs: elapsedSince(startedAt), status, error };
      this.health.add(provider.name, call, this.#deps.clock());
      this.#deps.trail.writer.writeLater([callRecordOf(provider, attempt, call, privacy)]);
    };
    try {
      const response = await providerOf(provider).send(providerMessageOf(attempt), context);
      record(response.status);
      return { response };
    } catch (thrown) {
      signal?.throwIfAborted();
      const cause = toOutboundError(thrown);
      const error = storableErrorOf(cause, attempt, privacy);
      record(cause.status, error);
      return { cause, error };
    }
  }

  /** Writes a message to a `log` provider. Its audit record was committed with its dispatch. */
  async writeToLog(message: OutgoingMessage, engine: PreparedEngine): Promise<void> {
    const provider = providerNamed(engine, message.action.provider) as CompiledProvider;
    const startedAt = performance.now();
    const context = this.#contextOf(engine, [message.unrendered]);
    await providerOf(provider).send(providerMessageOf(message), context);
    this.health.add(provider.name, { latencyMs: elapsedSince(startedAt) }, this.#deps.clock());
  }

  #contextOf(
    { secrets, snapshot }: PreparedEngine,
    sources: readonly unknown[],
    signal?: AbortSignal,
  ): ProviderContext {
    const { outbound, clock } = this.#deps;
    const { redact } = snapshot.content.settings.audit;
    return { outbound, secrets, redact, sources, log: this.#log, clock, signal };
  }
}
