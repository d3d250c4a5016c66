import type { Clock } from '../base/clock.ts';
import type { ResolvedSubscription } from '../engine/gateway/catalog.ts';
import type { CounterKey, Counters, Rate, Reservation } from '../engine/state/counters.ts';
import { parseWindow } from '../engine/state/window.ts';
import { GatewayRefusal, type RefusalSource } from './refusal.ts';

/** What one request uses of its subscription's rate limit and quota. */
export class PlanUsage {
  readonly #subscribed: ResolvedSubscription;
  readonly #counters: Counters;
  readonly #clock: Clock;
  #token: readonly [CounterKey, Rate] | undefined;
  #reservation: Reservation | undefined;
  #charging: Promise<unknown> = Promise.resolve();

  constructor(subscribed: ResolvedSubscription, counters: Counters, clock: Clock) {
    this.#subscribed = subscribed;
    this.#counters = counters;
    this.#clock = clock;
  }

  get countsBytes(): boolean {
    return this.#reservation !== undefined && this.#subscribed.plan.quota?.unit === 'bytes';
  }

  async takeRate(): Promise<void> {
    const { subscription, plan } = this.#subscribed;
    if (!plan.rateLimit) return;
    const { perSecond, burst } = plan.rateLimit;
    const key = ['plan', subscription.name];
    const rate = { limit: perSecond, windowMs: 1000, burst };
    const { allowed, resetInMs } = await this.#counters.takeToken(key, rate, this.#clock());
    const message = `the plan ${plan.name} allows ${perSecond} a second, and ${burst} at once`;
    if (!allowed)
      throw new GatewayRefusal('rate_limit', 'RATE_LIMITED', message, this.#sourceWith(resetInMs));
    this.#token = [key, rate];
  }

  /** `requestBytes` is as much of the request's body as is known. */
  async takeQuota(requestBytes: number): Promise<void> {
    const { subscription, plan } = this.#subscribed;
    if (!plan.quota) return;
    const { limit, unit, window } = plan.quota;
    const usage = await this.#counters.reserve(
      ['plan', subscription.name, unit],
      // At least one byte, so that a quota that is used up admits nothing.
      unit === 'bytes' ? Math.max(1, requestBytes) : 1,
      { limit, window: parseWindow(window) },
      this.#clock(),
    );
    this.#reservation = usage.reservation;
    if (usage.allowed) return;
    const message = `the plan ${plan.name} has ${usage.remaining} of its ${limit} ${unit} left`;
    throw new GatewayRefusal('quota', 'QUOTA_EXCEEDED', message, this.#sourceWith(usage.resetInMs));
  }

  /** Sets the request's total, replacing what it was charged before. */
  charge(amount: number): Promise<void> {
    const charging = this.#charging.then(async () => {
      const reservation = this.#reservation;
      if (!reservation || reservation.amount === amount) return;
      await this.#counters.settle(reservation, amount, this.#clock());
      this.#reservation = { ...reservation, amount };
    });
    this.#charging = charging.catch(() => {});
    return charging;
  }

  /** For a request that does not go ahead after all. */
  async refund(): Promise<void> {
    await this.charge(0);
    this.#reservation = undefined;
    if (this.#token) await this.#counters.returnToken(...this.#token, this.#clock());
    this.#token = undefined;
  }

  #sourceWith(retryAfterMs: number | undefined): RefusalSource & { retryAfterMs?: number } {
    const { api, name } = this.#subscribed.subscription;
    return { api, subscription: name, retryAfterMs };
  }
}
