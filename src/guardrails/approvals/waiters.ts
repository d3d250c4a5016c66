import type { Clock } from '../../base/clock.ts';
import { BylawError } from '../../base/errors.ts';
import { hasRoom, Shares } from '../../runtime/store/fair-share.ts';
import type { Store } from '../../runtime/store/store.ts';
import { APPROVAL_LIMITS } from './limits.ts';

const POLL_MS = 500;

interface Waiter {
  readonly id: string;
  readonly release: () => void;
}

/** Long polls. One query serves them all, for the approvals that end on other nodes. */
export class Waiters {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #waiting = new Set<Waiter>();
  readonly #shares = new Shares();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(store: Store, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
  }

  get size(): number {
    return this.#waiting.size;
  }

  hasRoomFor(tenantHash: string | null | undefined): boolean {
    return hasRoom(this.#shares.of(tenantHash ?? ''), APPROVAL_LIMITS.waiters);
  }

  /** Resolves when the approval may have ended, the time is up or the caller has gone. */
  async wait(
    id: string,
    waitMs: number,
    signal?: AbortSignal,
    tenantHash?: string | null,
  ): Promise<void> {
    if (this.#closed || signal?.aborted) return;
    if (!this.hasRoomFor(tenantHash)) {
      const message = `this node is at its limit of ${APPROVAL_LIMITS.waiters} waiting requests, and this tenant has used its share`;
      throw new BylawError('TOO_MANY_STREAMS', message, { help: 'try again, or leave out wait' });
    }
    await new Promise<void>((resolve) => {
      const release = (): void => {
        clearTimeout(timeout);
        signal?.removeEventListener('abort', release);
        if (this.#waiting.delete(waiter)) this.#shares.change(tenantHash ?? '', -1);
        resolve();
      };
      const waiter = { id, release };
      const timeout = setTimeout(release, waitMs);
      signal?.addEventListener('abort', release);
      this.#waiting.add(waiter);
      this.#shares.change(tenantHash ?? '', 1);
      this.#schedule();
    });
  }

  wake(id: string): void {
    for (const waiter of this.#waiting) if (waiter.id === id) waiter.release();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    for (const { release } of this.#waiting) release();
  }

  #schedule(): void {
    if (this.size > 0) this.#timer ??= setTimeout(() => void this.#poll(), POLL_MS);
  }

  async #poll(): Promise<void> {
    const asked = [...this.#waiting];
    // In an outage all are released, and their next read reports it.
    const rows = await this.#store.db
      .selectFrom('approvals')
      .select('id')
      .where('id', 'in', ['', ...new Set(asked.map(({ id }) => id))])
      .where('status', '=', 'pending')
      .where('expires_at', '>', this.#clock())
      .execute()
      .catch(() => []);
    const pending = new Set(rows.map(({ id }) => id));
    for (const { id, release } of asked) if (!pending.has(id)) release();
    this.#timer = undefined;
    this.#schedule();
  }
}
