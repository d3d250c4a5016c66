import type { AdmissionLimits } from './limits.ts';
import type { MemoryBudget, Party, Share } from './memory-budget.ts';

export interface Waiter {
  readonly share: Share;
  run(): void;
}

/** What one party has waiting. Its shares take turns, a request at a time. */
interface Line {
  readonly shares: Map<Share, Set<Waiter>>;
  /** Time that it has had beyond its turns. */
  debtMs: number;
}

const TURN_MS = 1;
/** After work that overran the slice, a party rests for this part of the time that it took. */
const REST = 1 / 4;
/** With no other caller, only probes need the time. */
const LONE_REST_MS = 2;
/** Between two slices, accepting connections gets this long, and this many rounds however slow. */
const [ACCEPTING_MS, ACCEPTING_ROUNDS] = [20, 16];

const firstOf = <T>(items: Iterable<T>): T => items[Symbol.iterator]().next().value;

/**
 * Divides the event loop's time among callers. Requests run as they come until a slice of time is
 * spent. The rest wait, and parties then get equal time, with the network read between slices.
 */
export class Turns {
  waiting = 0;
  readonly #limits: AdmissionLimits;
  readonly #budget: MemoryBudget;
  readonly #lines = new Map<Party, Line>();
  /** Undefined between slices. */
  #sliceEndsAt: number | undefined;
  #isScheduled = false;
  readonly #wakeUp = setTimeout(() => this.#schedule(), 1).unref();
  #ranUntil = 0;
  #roundsSinceRun = 0;
  #hasAccepted = false;
  /** How many rounds of the loop in a row have accepted a connection. */
  #acceptingRounds = 0;

  constructor(limits: AdmissionLimits, budget: MemoryBudget) {
    this.#limits = limits;
    this.#budget = budget;
  }

  /** Whether a request may run at once. Every request asks, so it costs one look at the clock. */
  isFree(): boolean {
    if (this.waiting > 0 || this.#acceptingRounds > 1) return false;
    const now = performance.now();
    this.#sliceEndsAt ??= now + this.#sliceMs();
    this.#schedule();
    return now < this.#sliceEndsAt;
  }

  add(waiter: Waiter): void {
    const { share } = waiter;
    const line = this.#lines.get(share.party) ?? { shares: new Map(), debtMs: 0 };
    this.#lines.set(share.party, line);
    line.shares.set(share, (line.shares.get(share) ?? new Set()).add(waiter));
    this.waiting++;
    this.#schedule();
  }

  remove(waiter: Waiter): void {
    const { share } = waiter;
    const line = this.#lines.get(share.party);
    const waiters = line?.shares.get(share);
    if (!line || !waiters?.delete(waiter)) return;
    this.waiting--;
    if (waiters.size === 0) line.shares.delete(share);
    if (line.shares.size === 0) this.#lines.delete(share.party);
  }

  /** Oldest first. Undefined if none waits. */
  waitersOf(share: Share): ReadonlySet<Waiter> | undefined {
    return this.#lines.get(share.party)?.shares.get(share);
  }

  /**
   * Node accepts one connection in each round of the loop. While they keep coming, requests wait
   * and rounds stay short, or the queue would be the kernel's, where a probe is like any other.
   */
  onConnection(): void {
    this.#hasAccepted = true;
    this.#schedule();
  }

  #sliceMs(): number {
    return this.#budget.isShared ? this.#limits.sharedSliceMs : this.#limits.sliceMs;
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(this.#afterNetwork);
  }

  readonly #afterNetwork = (): void => {
    const now = performance.now();
    this.#acceptingRounds = this.#hasAccepted ? this.#acceptingRounds + 1 : 0;
    this.#hasAccepted = false;
    // Requests that ran as they came have spent some of this round's slice already.
    this.#sliceEndsAt ??= now + this.#sliceMs();
    const hasYielded =
      ++this.#roundsSinceRun > ACCEPTING_ROUNDS && now - this.#ranUntil >= ACCEPTING_MS;
    if (this.#acceptingRounds > 1 && !hasYielded) this.#endSlice();
    else this.#runNext(now);
  };

  #endSlice(areAllResting = false): void {
    this.#sliceEndsAt = undefined;
    this.#isScheduled = false;
    if (this.#acceptingRounds > 0 || (this.waiting > 0 && !areAllResting)) this.#schedule();
    else if (this.waiting > 0) this.#wakeUp.refresh();
  }

  #runNext(startedAt: number): void {
    const hasTime = startedAt < (this.#sliceEndsAt as number);
    const line = hasTime && this.#nextLine(startedAt);
    if (!line) {
      this.#endSlice(hasTime);
      return;
    }
    const [share, waiters] = firstOf(line.shares);
    const waiter = firstOf(waiters);
    line.shares.delete(share);
    line.shares.set(share, waiters);
    this.remove(waiter);
    // A tick queued by a microtask comes after all the promises that the request has set going.
    queueMicrotask(() => process.nextTick(() => this.#afterRun(share.party, line, startedAt)));
    waiter.run();
  }

  #afterRun(party: Party, line: Line, startedAt: number): void {
    const now = performance.now();
    const tookMs = now - startedAt;
    this.#ranUntil = now;
    this.#roundsSinceRun = 0;
    line.debtMs += tookMs;
    if (tookMs > this.#limits.sliceMs) {
      party.restsUntil = now + (this.#budget.isShared ? tookMs * REST : LONE_REST_MS);
    }
    this.#runNext(now);
  }

  /** Deficit round robin. A line that is put back is met again by the same loop. */
  #nextLine(now: number): Line | undefined {
    for (const [party, line] of this.#lines) {
      if (party.restsUntil > now) continue;
      if (line.debtMs < TURN_MS) return line;
      line.debtMs = this.#lines.size > 1 ? line.debtMs - TURN_MS : 0;
      this.#lines.delete(party);
      this.#lines.set(party, line);
    }
    return undefined;
  }
}
