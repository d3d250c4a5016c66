// Gets a message that the policies have allowed to its provider, at least once. `Outbox` stores it
// and schedules the attempts, `Sender` makes one attempt, and `DeadLetters` holds what has failed.

import type { Recheck, RecheckKind } from '../../model/notifications/dispatch.ts';
import type { MetricFamily } from '../../runtime/metrics/family.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Transaction } from '../../runtime/store/store.ts';
import type { Dependencies } from '../dependencies.ts';
import { DeadLetters } from './dead-letters.ts';
import { orderKeyOf } from './incident.ts';
import { LogSends } from './log-sends.ts';
import { hasLine, nextPlace, overtakeDeadLetters } from './order.ts';
import { Outbox } from './outbox.ts';
import type { NewDelivery, OnSent, OutgoingMessage, SendAttempt, SendResult } from './outgoing.ts';
import { ProviderCaller } from './provider-caller.ts';
import { type ProviderStatus, providerStatuses } from './provider-statuses.ts';
import { Sender } from './sender.ts';

type SendingDependencies = Dependencies<
  | 'store'
  | 'jobs'
  | 'trail'
  | 'cipher'
  | 'counters'
  | 'outbound'
  | 'validators'
  | 'snapshots'
  | 'limits'
  | 'clock'
  | 'running'
  | 'log'
  | 'onError'
>;

/** How dispatches, groups and workflows send. */
export class Sending {
  readonly outbox: Outbox;
  readonly logSends: LogSends;
  readonly deadLetters: DeadLetters;
  readonly #deps: SendingDependencies;
  readonly #caller: ProviderCaller;
  readonly #sender: Sender;

  constructor(deps: SendingDependencies) {
    this.#deps = deps;
    this.#caller = new ProviderCaller(deps);
    this.#sender = new Sender(deps, this.#caller);
    this.logSends = new LogSends(deps, this.#caller);
    this.outbox = new Outbox(deps, this.#sender);
    this.deadLetters = new DeadLetters(deps, this.outbox, this.#sender);
  }

  /** The listener runs in the transaction that records a send. A `log` that is written at once has none. */
  onSent(listener: OnSent): void {
    this.outbox.sentListeners.push(listener);
  }

  /** Stores a message, which is then sent at least once or becomes a dead letter. */
  enqueue(tx: Transaction, delivery: NewDelivery, engine: PreparedEngine): Promise<void> {
    return this.outbox.enqueue(tx, delivery, engine);
  }

  /**
   * One attempt, through breaker, rate limit and fallback. It does not store the message,
   * and throws only if the database fails or `signal` fires. Call it outside any transaction.
   */
  async attempt(attempt: SendAttempt, signal?: AbortSignal): Promise<SendResult> {
    // It must not overtake a queued message about its incident, which may be a resolution.
    const key = orderKeyOf(attempt.action, attempt.engine);
    const onlyFallback = await hasLine(this.#deps.store.db, key);
    const result = await this.#sender.attempt({ ...attempt, onlyFallback }, signal);
    if (key !== null && result.status === 'sent') {
      const byFallback = result.provider !== attempt.action.provider;
      await this.#deps.store.transaction(async (tx) =>
        overtakeDeadLetters(tx, await nextPlace(tx, key), byFallback),
      );
    }
    return result;
  }

  /** Asks the policies whether a message may go through this provider. */
  recheck(
    outgoing: OutgoingMessage,
    provider: string,
    engine: PreparedEngine,
    kind?: RecheckKind,
  ): Promise<Recheck> {
    return this.#sender.recheck(outgoing, provider, engine, kind);
  }

  providers(engine: PreparedEngine): Promise<ProviderStatus[]> {
    return providerStatuses(engine, this.#deps, this.#caller.health, this.outbox.depths);
  }

  families(): MetricFamily[] {
    return this.#caller.health.families();
  }
}
