// Rate limits, budgets, quotas and dedup keys. They work on any store of cells: memory here, or the
// database of a node.

import { hash } from 'node:crypto';
import { LIMITS } from '../../model/limits.ts';
import { type Cell, type Cells, CLOCK_SKEW_MS, REMOVED, readOnlyCells } from './cells.ts';
import { fromUnits } from './decimal.ts';
import { type CounterUsage, type Reservation, reserving, type SumLimit, settled } from './sums.ts';
import { type Allowance, type Rate, returningToken, takingToken } from './token-bucket.ts';

export type { Allowance, CounterUsage, Rate, Reservation, SumLimit };

/** Whose counter it is, such as `['policy', name, tenant]`. Parts never run together. */
export type CounterKey = readonly string[];

/** Keys come from requests, so they are of any length and may be personal. */
export function hashOf(...parts: unknown[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64url');
}

const reservationsIn = (receipt: Cell | undefined): Reservation[] =>
  receipt ? JSON.parse(receipt.value) : [];

function withReservations(receipt: Cell | undefined, added: Reservation[], until: number): Cell {
  return {
    value: JSON.stringify([...reservationsIn(receipt), ...added]),
    expiresAt: Math.max(until, receipt?.expiresAt ?? 0),
  };
}

/** The state that outlives a decision. What is refused is not counted. */
export class Counters {
  readonly #cells: Cells;

  constructor(cells: Cells) {
    this.#cells = cells;
  }

  /** Gives the same answers and changes nothing: for shadow mode and dry runs. */
  preview(): Counters {
    return new Counters(readOnlyCells(this.#cells));
  }

  async takeToken(key: CounterKey, rate: Rate, now: number): Promise<Allowance> {
    const { limit, windowMs, burst } = rate;
    if (limit <= 0 || burst < 1) return { allowed: false, remaining: 0, resetInMs: windowMs };
    const take = takingToken(rate, now, this.#present(now));
    return this.#cells.update(hashOf('rate', windowMs, key), now, take);
  }

  /** Undoes a `takeToken` that was allowed. */
  returnToken(key: CounterKey, rate: Rate, now: number): Promise<void> {
    return this.#cells.update(hashOf('rate', rate.windowMs, key), now, returningToken(rate, now));
  }

  /** Adds money, requests or bytes to the window's sum, unless that would pass the limit. */
  async reserve(
    key: CounterKey,
    amount: number,
    budget: SumLimit,
    now: number,
  ): Promise<CounterUsage> {
    const keyHash = hashOf('sum', budget.window, key);
    const reserve = reserving({ keyHash, amount }, budget, now, this.#present(now));
    return this.#cells.update(keyHash, now, reserve);
  }

  /**
   * Replaces the reserved amount with the real one, even past the limit; 0 releases it. Call it at
   * most once for a reservation. After its window has ended, it does nothing.
   */
  settle(reservation: Reservation, amount: number, now: number): Promise<void> {
    return this.#cells.update(reservation.keyHash, now, (cell) => ({
      result: undefined,
      write: settled(cell, [reservation], amount),
    }));
  }

  /** The sum of the present window, if one is open. */
  async sumOf(
    key: CounterKey,
    window: SumLimit['window'],
    now: number,
  ): Promise<{ used: number; windowEnd: number } | undefined> {
    const cell = await this.#cells.read(hashOf('sum', window, key), now);
    return cell && { used: fromUnits(BigInt(cell.value)), windowEnd: cell.expiresAt };
  }

  /** Like `reserve`, and lists the reservation on a receipt, so that any node can settle it. */
  async reserveOn(
    receipt: CounterKey,
    key: CounterKey,
    amount: number,
    budget: SumLimit,
    now: number,
  ): Promise<CounterUsage> {
    const keyHash = hashOf('sum', budget.window, key);
    const reserve = reserving({ keyHash, amount }, budget, now, this.#present(now));
    return this.#cells.updateAll([keyHash, hashOf('receipt', receipt)], now, ([sum, listed]) => {
      const { result, write } = reserve(sum);
      const { reservation } = result;
      if (!reservation) return { result, writes: [write] };
      const until = Math.min(reservation.windowEnd, Math.ceil(now + LIMITS.settlementMs));
      return { result, writes: [write, withReservations(listed, [reservation], until)] };
    });
  }

  /** For a call that may wait this long before it starts. */
  prolongReceipt(receipt: CounterKey, byMs: number, now: number): Promise<void> {
    return this.#cells.update(hashOf('receipt', receipt), now, (cell) => ({
      result: undefined,
      write: cell && { ...cell, expiresAt: cell.expiresAt + byMs },
    }));
  }

  /** Lists the reservations of one receipt on another, and ends the first. */
  moveReceipt(from: CounterKey, to: CounterKey, now: number): Promise<void> {
    const keyHashes = [hashOf('receipt', from), hashOf('receipt', to)];
    return this.#cells.updateAll(keyHashes, now, ([moved, listed]) => ({
      result: undefined,
      writes: moved && [REMOVED, withReservations(listed, reservationsIn(moved), moved.expiresAt)],
    }));
  }

  /** Settles all that a receipt lists, and ends it. False if it has ended, or never was. */
  async settleAll(receipt: CounterKey, amount: number, now: number): Promise<boolean> {
    const receiptHash = hashOf('receipt', receipt);
    // The receipt says which sums to lock with it. If it changes before then, it is read again.
    for (;;) {
      const seen = await this.#cells.read(receiptHash, now);
      if (!seen) return false;
      const reservations = reservationsIn(seen);
      const sumHashes = [...new Set(reservations.map(({ keyHash }) => keyHash))];
      const keyHashes = [receiptHash, ...sumHashes];
      const isSettled = await this.#cells.updateAll(keyHashes, now, ([listed, ...sums]) => {
        if (listed?.value !== seen.value) return { result: false };
        const writes = sums.map((sum, at) => {
          const own = reservations.filter(({ keyHash }) => keyHash === sumHashes[at]);
          return settled(sum, own, amount);
        });
        return { result: true, writes: [REMOVED, ...writes] };
      });
      if (isSettled) return true;
    }
  }

  /** Whether `owner` has the key. Claiming again, by anyone, does not put off the end. */
  claim(key: CounterKey, owner: string, until: number, now: number): Promise<boolean> {
    const value = hashOf(owner);
    const latest = Math.ceil(until - now + this.#present(now));
    return this.#cells.update(hashOf('claim', key), now, (cell) => {
      if (!cell) return { result: true, write: { value, expiresAt: Math.ceil(until) } };
      const isAhead = cell.expiresAt > latest + CLOCK_SKEW_MS;
      const write = isAhead ? { ...cell, expiresAt: latest } : undefined;
      return { result: cell.value === value, write };
    });
  }

  /** Does nothing if the key has passed to another owner. */
  releaseClaim(key: CounterKey, owner: string, now: number): Promise<void> {
    return this.#cells.update(hashOf('claim', key), now, (cell) => ({
      result: undefined,
      write: cell?.value === hashOf(owner) ? REMOVED : undefined,
    }));
  }

  /** By the time of a slow request, what later ones have stored would seem to be ahead. */
  #present(now: number): number {
    return Math.max(now, this.#cells.clock?.() ?? now);
  }
}
