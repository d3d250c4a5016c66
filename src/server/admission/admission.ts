// Keeps a node up under overload. Each request gets a ticket, which holds a part of a memory budget
// (memory-budget.ts) and waits for a turn when the event loop is behind (turns.ts). Both are divided
// fairly among keys and tenants, and what does not fit is shed with a 503.

import type { FastifyReply, FastifyRequest } from 'fastify';
import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { formatCount } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import { LabelCounter } from '../../runtime/metrics/label-counter.ts';
import { type AdmissionLimits, SHED_REASONS, type ShedReason } from './limits.ts';
import { MemoryBudget, type Share } from './memory-budget.ts';
import { OpenTickets } from './open-tickets.ts';
import { RefusalPacer } from './refusal-pacer.ts';
import { Ticket } from './ticket.ts';
import { Turns } from './turns.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** `never`: it has to answer under any load. `by-route`: the route finds the caller, then admits. */
    admission?: 'never' | 'by-route';
  }

  interface FastifyRequest {
    /** Set once the request is admitted. */
    ticket: Ticket;
  }
}

const overloaded = (cause: string): BylawError =>
  new BylawError('OVERLOADED', `the node is overloaded: ${cause}`, { help: 'try again shortly' });

/** Made once, since a stack trace would cost more than the rest of a refusal. */
const REFUSALS: Readonly<Record<ShedReason, BylawError>> = {
  memory: overloaded("the requests in flight have used up this caller's share of its memory"),
  busy: overloaded('this caller has sent more than the node can decide in time'),
  slow_sender: overloaded('the body was arriving slowly, and its memory was needed'),
};

const TIMED_COST = 256 * 1024;
/** For this long after a body was refused, only this many of that caller's may wait. */
const [FLOOD_TICKS, FLOOD_QUEUE] = [3, 32];

export class Admission {
  ticks = 0;
  readonly limits: AdmissionLimits;
  readonly budget: MemoryBudget;
  readonly turns: Turns;
  readonly pacer: RefusalPacer;
  readonly tickets = new OpenTickets();
  readonly shed = new LabelCounter('reason', SHED_REASONS);
  readonly #slow = new Set<Ticket>();
  readonly #modelCalls = new Map<string, number>();

  constructor(limits: AdmissionLimits) {
    this.limits = limits;
    this.budget = new MemoryBudget(limits);
    this.pacer = new RefusalPacer(limits);
    this.turns = new Turns(limits, this.budget);
  }

  /** Sets `request.ticket`, or throws. The caller must be known. */
  admit(request: FastifyRequest, reply: FastifyReply): Ticket {
    const { actor, tenants } = request.caller;
    const party = this.budget.partyOf(tenants?.length === 1 ? (tenants[0] as string) : actor.id);
    const ticket = new Ticket(this, reply, this.budget.shareOf(party, actor.id));
    const refusal = this.resize(ticket, 0);
    if (refusal) throw refusal;
    this.tickets.add(ticket);
    request.ticket = ticket;
    return ticket;
  }

  openModelCall(ticket: Ticket): void {
    const { id } = ticket.reply.request.caller.actor;
    const open = this.#modelCalls.get(id) ?? 0;
    if (open >= this.limits.modelCalls) {
      const limit = formatCount(this.limits.modelCalls);
      throw new BylawError(
        'TOO_MANY_STREAMS',
        `this key has the limit of ${limit} model calls open`,
      );
    }
    this.#modelCalls.set(id, open + 1);
    ticket.modelKey = id;
  }

  assignTenant(ticket: Ticket, body: unknown): Error | undefined {
    if (ticket.reply.request.caller.tenants?.length === 1 || !isObject(body)) return undefined;
    const tenant = body.orgId ?? body.tenant;
    if (typeof tenant !== 'string' || tenant.length > 2 * LIMITS.tenantCharacters) return undefined;
    if (ticket.hasLostCaller) return undefined;
    const { held } = ticket;
    this.#hold(ticket, 0);
    ticket.share = this.budget.shareOf(ticket.share.party, tenant);
    return this.resize(ticket, held - this.budget.leastCost);
  }

  /** A large body is not read if it would only wait behind others until it is refused. */
  refusalOfBody(ticket: Ticket, cost: number): Error | undefined {
    const isLarge = cost > this.budget.leastCost * 4;
    const refusal =
      isLarge && this.#isQueueTooLong(ticket.share)
        ? this.#count('busy')
        : this.resize(ticket, cost);
    if (refusal) ticket.share.shedAt = this.ticks;
    return refusal;
  }

  /** A burst may queue for a while. In a flood, a longer queue would serve no more, only later. */
  #isQueueTooLong(share: Share): boolean {
    const waiters = this.turns.waitersOf(share);
    if (!waiters) return false;
    if (this.ticks - share.shedAt <= FLOOD_TICKS && waiters.size >= FLOOD_QUEUE) return true;
    const [first] = waiters;
    return this.ticks - (first as Ticket).since > this.limits.waitTicks / 2;
  }

  /** Has a request hold this much for its body, or gives the error to refuse it with. */
  resize(ticket: Ticket, bodyCost: number): Error | undefined {
    const { budget } = this;
    if (ticket.hasLostCaller) return REFUSALS.busy;
    const cost = Math.min(budget.leastCost + bodyCost + ticket.answerCost, budget.mostCost);
    while (cost > ticket.held && !budget.fits(ticket.share, ticket.held, cost)) {
      if (this.#shedSlowSender(ticket)) continue;
      this.#stopUpload(ticket);
      return this.#count('memory');
    }
    ticket.bodyCost = bodyCost;
    this.#hold(ticket, cost);
    return undefined;
  }

  takeTurn(ticket: Ticket, run: () => void, refuse: (error: Error) => void): void {
    // Only the work of a request that has waited is timed, and a costly one has to be.
    if (ticket.held - this.budget.leastCost < TIMED_COST && this.turns.isFree()) {
      run();
      return;
    }
    if (ticket.hasLostCaller) {
      refuse(REFUSALS.busy);
      return;
    }
    ticket.state = 'waiting';
    ticket.since = this.ticks;
    ticket.refuse = refuse;
    ticket.run = () => {
      ticket.state = 'working';
      run();
    };
    this.turns.add(ticket);
  }

  /** The response has ended, or its caller has hung up. */
  close(ticket: Ticket): void {
    if (ticket.state === 'waiting') this.#endWait(ticket, REFUSALS.busy);
    else if (ticket.state === 'working' && !ticket.reply.raw.headersSent) {
      // Otherwise a caller could pile up work by hanging up on each request.
      ticket.state = 'abandoned';
      ticket.since = this.ticks;
      return;
    }
    this.#release(ticket);
  }

  tick(): void {
    this.ticks++;
    for (const ticket of this.tickets) this.#review(ticket);
    if (this.ticks % this.limits.slowTicks === 0) this.budget.forgetIdle();
  }

  #review(ticket: Ticket): void {
    const { waitTicks, slowTicks, slowBytes, abandonedTicks } = this.limits;
    const { raw: response, request } = ticket.reply;
    const age = this.ticks - ticket.since;
    if (ticket.state === 'abandoned') {
      if (response.writableEnded || age > abandonedTicks) this.#release(ticket);
    } else if (!response.socket && request.raw.socket?.destroyed) {
      // A response that is pipelined behind another is never told that its connection closed.
      this.close(ticket);
    } else if (ticket.state === 'waiting') {
      if (age > waitTicks) this.#endWait(ticket, this.#count('busy'));
    } else if (ticket.state === 'uploading') {
      if (age < slowTicks) return;
      ticket.since = this.ticks;
      ticket.isSlow = ticket.measure() < slowBytes;
      if (ticket.isSlow) this.#slow.add(ticket);
    } else if (ticket.dropBody && response.headersSent) {
      ticket.dropBody();
      ticket.dropBody = undefined;
      ticket.bodyCost = Math.min(ticket.bodyCost, ticket.sentBytes);
      const cost = this.budget.leastCost + ticket.bodyCost + ticket.answerCost;
      this.#hold(ticket, Math.min(ticket.held, cost));
    }
  }

  #endWait(ticket: Ticket, error: Error): void {
    this.turns.remove(ticket);
    ticket.state = 'working';
    ticket.refuse(error);
  }

  /** Makes room for `other`, if any upload is slow. */
  #shedSlowSender(other: Ticket): boolean {
    for (const ticket of this.#slow) {
      this.#slow.delete(ticket);
      if (!ticket.isSlow || ticket === other) continue;
      this.#stopUpload(ticket);
      ticket.refuse(this.#count('slow_sender'));
      return true;
    }
    return false;
  }

  /** The others get its room at once, or all that are arriving together would be refused. */
  #stopUpload(ticket: Ticket): void {
    ticket.endUpload();
    this.#hold(ticket, Math.min(ticket.held, this.budget.leastCost));
  }

  #release(ticket: Ticket): void {
    this.#hold(ticket, 0);
    ticket.state = 'closed';
    if (this.tickets.delete(ticket) && ticket.modelKey !== undefined) {
      this.#modelCalls.set(ticket.modelKey, (this.#modelCalls.get(ticket.modelKey) as number) - 1);
    }
    if (this.#slow.size > 0) this.#slow.delete(ticket);
  }

  #hold(ticket: Ticket, cost: number): void {
    this.budget.add(ticket.share, cost - ticket.held);
    ticket.held = cost;
  }

  #count(reason: ShedReason): Error {
    this.shed.add(reason);
    return REFUSALS[reason];
  }
}
