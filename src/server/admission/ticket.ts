import { finished, type Readable, Transform } from 'node:stream';
import type { FastifyReply } from 'fastify';
import type { AnswerMemory } from '../../runtime/outbound/body-streams.ts';
import { BYTE_COST, valuesCost } from './body-cost.ts';
import type { Share } from './memory-budget.ts';
import type { Waiter } from './turns.ts';

type Refuse = (error: Error) => void;

/** The least that a request holds covers this much, so a small answer is never refused. */
const SMALL_ANSWER_COST = 16 * 1024;

/** What a ticket asks of admission.ts. An error that it returns is one to refuse the request with. */
interface Admission {
  readonly ticks: number;
  openModelCall(ticket: Ticket): void;
  assignTenant(ticket: Ticket, body: unknown): Error | undefined;
  refusalOfBody(ticket: Ticket, cost: number): Error | undefined;
  resize(ticket: Ticket, bodyCost: number): Error | undefined;
  takeTurn(ticket: Ticket, run: () => void, refuse: Refuse): void;
}

/** One request's place in the node: the memory that it holds, and its turn on the event loop. */
export class Ticket implements Waiter, AnswerMemory {
  share: Share;
  held = 0;
  /** The parts of `held` that are for its body, and for an upstream's answer. */
  bodyCost = 0;
  answerCost = 0;
  /** The tick at which it began to wait, was last measured as an upload, or lost its caller. */
  since = 0;
  state: 'uploading' | 'waiting' | 'working' | 'abandoned' | 'closed' = 'working';
  /** An upload that is the first to go when memory is short. */
  isSlow = false;
  /** Lets go of the parsed body. It is called if an answer that has begun goes on for long. */
  dropBody: (() => void) | undefined;
  /** The key whose open calls of models it is counted among. */
  modelKey: string | undefined;
  /** Its neighbours in `OpenTickets`. */
  previous: Ticket | undefined;
  next: Ticket | undefined;
  run: () => void = ignore;
  refuse: Refuse = ignore;
  readonly reply: FastifyReply;
  readonly #admission: Admission;
  #expected = 0;
  #received = 0;
  #measured = 0;
  #values = 0;
  #kept = 0;

  constructor(admission: Admission, reply: FastifyReply, share: Share) {
    this.#admission = admission;
    this.reply = reply;
    this.share = share;
  }

  get hasLostCaller(): boolean {
    return this.state === 'abandoned' || this.state === 'closed';
  }

  /** Counts it among its key's calls of models, or throws. */
  openModelCall(): void {
    this.#admission.openModelCall(this);
  }

  /** Moves it to the share of the tenant that its body names. Gives an error if there is no room. */
  assignTenant(body: unknown): Error | undefined {
    return this.#admission.assignTenant(this, body);
  }

  /** Reserves room for a body before it is read, or throws. `refuse` is called if it loses that room. */
  expect(bytes: number, refuse: Refuse): void {
    const refusal = this.#admission.refusalOfBody(this, bytes * BYTE_COST);
    if (refusal) throw refusal;
    this.#expected = bytes;
    this.refuse = refuse;
    this.state = 'uploading';
    this.since = this.#admission.ticks;
  }

  /** Counts a part of the body, and gives an error if there is no room for it. */
  receive(chunk: Uint8Array): Error | undefined {
    this.#received += chunk.length;
    this.#values += valuesCost(chunk);
    const bytes = Math.max(this.#expected, this.#received);
    return this.#admission.resize(this, bytes * BYTE_COST + this.#values);
  }

  keepAnswer(part: Uint8Array | number): Error | undefined {
    this.#kept +=
      typeof part === 'number' ? part * BYTE_COST : part.length * BYTE_COST + valuesCost(part);
    return this.#holdAnswer(Math.max(0, this.#kept - SMALL_ANSWER_COST));
  }

  dropAnswer(): void {
    this.#kept = 0;
    this.#holdAnswer(0);
  }

  #holdAnswer(cost: number): Error | undefined {
    if (cost === this.answerCost) return undefined;
    this.answerCost = cost;
    return this.#admission.resize(this, this.bodyCost);
  }

  /** The body is in, or no more of it is kept. */
  endUpload(): void {
    if (this.state === 'uploading') this.state = 'working';
    this.isSlow = false;
  }

  /** Calls `run` at once, unless the event loop is behind. Then it waits its turn, or is refused. */
  takeTurn(run: () => void, refuse = this.refuse): void {
    this.endUpload();
    this.#admission.takeTurn(this, run, refuse);
  }

  /** For a reader of its own that keeps up to `limit` bytes. The stream fails if the request is shed. */
  meter(body: Readable, limit: number): Readable {
    const metered = new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        const refusal = this.#received > limit ? undefined : this.receive(chunk);
        if (this.#received > limit) this.endUpload();
        done(refusal, chunk);
      },
      flush: (done) => (this.#received > limit ? done() : this.takeTurn(done, done)),
    });
    const declared = Number(this.reply.request.headers['content-length']) || 0;
    this.expect(Math.min(declared, limit), (error) => metered.destroy(error));
    finished(body, (error) => error && metered.destroy(error));
    // The rest is thrown away, so that the caller gets the answer.
    return body.pipe(metered.on('error', () => body.unpipe(metered).resume()));
  }

  /** The bytes that have come since the last time. */
  measure(): number {
    const bytes = this.#received - this.#measured;
    this.#measured = this.#received;
    return bytes;
  }

  /** What is left after `dropBody`: the copy that was sent on. */
  get sentBytes(): number {
    return this.#received;
  }
}

function ignore(): void {}
