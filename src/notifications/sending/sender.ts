import { isDeepStrictEqual } from 'node:util';
import { millisecondsOf } from '../../base/duration.ts';
import { BylawError } from '../../base/errors.ts';
import { quote } from '../../base/text.ts';
import type { DispatchAction, Recheck, RecheckKind } from '../../model/notifications/dispatch.ts';
import type { DeliveryError } from '../../model/notifications/dispatch-answer.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import { type Breaker, Breakers } from '../../runtime/outbound/breaker.ts';
import type { OutboundError } from '../../runtime/outbound/outbound-error.ts';
import { retryDelay } from '../../runtime/outbound/retry.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Dependencies } from '../dependencies.ts';
import type { ProviderResponse } from '../providers/provider.ts';
import { providerOf } from '../providers/provider-of.ts';
import { IN_ORDER, type OutgoingMessage, type SendAttempt, type SendResult } from './outgoing.ts';
import { Pacing } from './pacing.ts';
import {
  type ProviderCaller,
  type ProviderCallResult,
  providerMessageOf,
  providerNamed,
} from './provider-caller.ts';

/** How long a message waits when another one is probing the provider. */
const PROBE_MS = 1000;

type SenderDependencies = Dependencies<
  'store' | 'jobs' | 'outbound' | 'counters' | 'validators' | 'clock' | 'running' | 'onError'
>;

interface Sent {
  readonly provider: string;
  readonly response: ProviderResponse;
}

interface NotSent {
  readonly error: DeliveryError;
  /** Infinite if a retry cannot succeed. */
  readonly waitMs: number;
  readonly wasCalled: boolean;
  /** The provider's breaker is open or it asked for a long wait, so its fallback may be used. */
  readonly isDown?: boolean;
}

function delayAfter(cause: OutboundError, { retry }: CompiledProvider, failures: number): number {
  if (!cause.retryable) return Number.POSITIVE_INFINITY;
  const firstMs = millisecondsOf(retry.firstDelay);
  const longestMs = millisecondsOf(retry.longestDelay);
  return retryDelay(failures, { firstMs, longestMs }, cause.retryAfterMs);
}

/**
 * For example, a monthly quota is spent. That may affect only one destination, so it opens no
 * breaker.
 */
function exceedsMaxDelay(cause: OutboundError, { retry }: CompiledProvider): boolean {
  return cause.retryable && (cause.retryAfterMs ?? 0) > millisecondsOf(retry.longestDelay);
}

/** Templates escape values for a particular provider, so a fallback needs its own rendering. */
async function renderedFor(
  provider: string,
  attempt: SendAttempt,
): Promise<SendAttempt | undefined> {
  try {
    const action = await (attempt.actionFor?.(provider) ?? actionFor(provider, attempt));
    return action && { ...attempt, action };
  } catch (error) {
    if (error instanceof BylawError) return undefined;
    throw error;
  }
}

function actionFor(provider: string, attempt: SendAttempt): DispatchAction | undefined {
  const { action, unrendered, fallbackPayloads = {}, engine } = attempt;
  if (Object.hasOwn(fallbackPayloads, provider)) {
    const payload = fallbackPayloads[provider];
    return payload ? { ...action, payload } : undefined;
  }
  if (!unrendered) return action;
  const source = { ...action, provider, payload: unrendered };
  return { ...action, payload: renderTemplate(engine.snapshot.content, source) };
}

/** Makes one attempt to send a message: breaker, rate limit, call, and then fallback. */
export class Sender {
  readonly #deps: SenderDependencies;
  readonly #caller: ProviderCaller;
  readonly #pacing: Pacing;
  readonly #oldSnapshotBreakers: Breakers;

  constructor(deps: SenderDependencies, caller: ProviderCaller) {
    this.#deps = deps;
    this.#caller = caller;
    this.#pacing = new Pacing(deps);
    this.#oldSnapshotBreakers = new Breakers(deps.clock);
  }

  async attempt(attempt: SendAttempt, signal?: AbortSignal): Promise<SendResult> {
    const provider = providerNamed(attempt.engine, attempt.action.provider);
    if (!provider) {
      const message = `there is no provider named ${quote(attempt.action.provider)}`;
      const error = { kind: 'configuration', message };
      return { status: 'failed', failures: attempt.failures, error };
    }
    const result = await this.#tryWithFallbacks(provider, attempt, signal);
    if ('response' in result) return { status: 'sent', ...result };
    const { error, waitMs, wasCalled } = result;
    const failures = attempt.failures + Number(wasCalled);
    return Number.isFinite(waitMs) && failures < provider.retry.attempts
      ? { status: 'retry', retryAt: this.#deps.clock() + waitMs, failures, error }
      : { status: 'failed', failures, error };
  }

  /** Asks the `allow` and `block` policies whether a message may go through this provider. */
  recheck(
    outgoing: OutgoingMessage,
    provider: string,
    engine: PreparedEngine,
    kind: RecheckKind = 'redirect',
  ): Promise<Recheck> {
    const { counters, validators, clock, onError } = this.#deps;
    const { action, actor, trace, unrendered: payload = action.payload } = outgoing;
    const port = validators.portFor({ engine, actor, trace, tenant: action.tenant });
    const options = { timeMs: clock(), counters, validators: port, onError };
    return engine.recheck({ ...action, payload }, provider, kind, options);
  }

  /** The recursion ends, because the compiler refuses a cycle of fallbacks. */
  async #tryWithFallbacks(
    provider: CompiledProvider,
    attempt: SendAttempt,
    signal: AbortSignal | undefined,
  ): Promise<Sent | NotSent> {
    const own = await this.#tryProvider(provider, attempt, signal);
    if ('response' in own || !own.isDown || attempt.isConfidential || attempt.noFallback)
      return own;
    const fallback = providerNamed(attempt.engine, provider.circuitBreaker.fallback);
    if (!fallback) return own;
    const withNote = (note: string): DeliveryError => ({
      ...own.error,
      message: `${own.error.message}; the fallback ${quote(fallback.name)} ${note}`,
    });
    const { allowed, policy } = await this.recheck(attempt, fallback.name, attempt.engine);
    if (!allowed) return { ...own, error: withNote(`is refused by ${policy ?? 'the policies'}`) };
    const redirected = await renderedFor(fallback.name, attempt);
    if (!redirected) return { ...own, error: withNote("cannot render the message's template") };
    const other = await this.#tryWithFallbacks(fallback, redirected, signal);
    if ('response' in other) return other;
    return {
      error: withNote(`also failed: ${other.error.message}`),
      waitMs: Math.min(own.waitMs, other.waitMs),
      wasCalled: own.wasCalled || other.wasCalled,
    };
  }

  async #tryProvider(
    provider: CompiledProvider,
    attempt: SendAttempt,
    signal: AbortSignal | undefined,
  ): Promise<Sent | NotSent> {
    const { name, circuitBreaker } = provider;
    const breaker = this.#breakerOf(provider, attempt.engine);
    const recoveryMs = millisecondsOf(circuitBreaker.recovery);
    const mustWait = attempt.onlyFallback && name === attempt.action.provider;
    if (mustWait && breaker.state === 'closed') {
      return { error: IN_ORDER, waitMs: PROBE_MS, wasCalled: false };
    }
    const settle = !mustWait && breaker.admit({ ...circuitBreaker, recoveryMs });
    if (!settle) {
      const error = { kind: 'breaker_open', message: `the breaker of ${quote(name)} is open` };
      return { error, waitMs: breaker.waitMs || PROBE_MS, wasCalled: false, isDown: true };
    }
    const result = await this.#callWithinRateLimit(provider, attempt, signal).catch(
      (error: unknown) => {
        settle('neutral');
        throw error;
      },
    );
    if ('response' in result) {
      settle('success');
      return { provider: name, response: result.response };
    }
    // One caller's bad payload must not switch a provider off for all.
    const isAtFault = ['connection', 'configuration'].includes(result.error.kind);
    settle(isAtFault ? 'failure' : 'neutral');
    if (!('cause' in result)) return result;
    const { cause, error } = result;
    const waitMs = delayAfter(cause, provider, attempt.failures + 1);
    const isDown = (isAtFault && breaker.state === 'open') || exceedsMaxDelay(cause, provider);
    return { error, waitMs, wasCalled: true, isDown };
  }

  async #callWithinRateLimit(
    provider: CompiledProvider,
    attempt: SendAttempt,
    signal: AbortSignal | undefined,
  ): Promise<NotSent | ProviderCallResult> {
    const { name, rateLimit } = provider;
    const destination = providerOf(provider).destinationOf(providerMessageOf(attempt));
    const waitMs = rateLimit ? await this.#pacing.delay(attempt, destination, rateLimit) : 0;
    if (waitMs === 0) return this.#caller.call(provider, attempt, signal);
    const message = `the message is waiting for the rate limit of ${quote(name)}`;
    return { error: { kind: 'paced', message }, waitMs, wasCalled: false };
  }

  /**
   * Failures of old messages to a replaced address must not open the breaker of the new address.
   */
  #breakerOf(provider: CompiledProvider, engine: PreparedEngine): Breaker {
    const { outbound, running } = this.#deps;
    const current = providerNamed(running(), provider.name);
    return current === provider || isDeepStrictEqual(current, provider)
      ? outbound.breakers.of('provider', provider.name)
      : this.#oldSnapshotBreakers.of(engine.snapshot.id, provider.name);
  }
}
