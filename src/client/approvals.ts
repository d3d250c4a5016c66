import { type Call, type CallOptions, type Connection, segment } from './connection.ts';
import { APPROVAL, APPROVAL_PAGE, withId } from './shapes.ts';
import type { Approval } from './types.ts';
import { poll, type WaitOptions } from './waiting.ts';

/** Short enough for a proxy that drops silent connections. */
const HELD_SECONDS = 25;

interface ListOptions extends CallOptions {
  readonly status?: Approval['status'] | undefined;
  readonly tenant?: string | undefined;
}

interface VerdictOptions extends CallOptions {
  readonly comment?: string | undefined;
}

export class Approvals {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get(id: string, options: CallOptions = {}): Promise<Approval> {
    return this.#call(id, '', options);
  }

  /** Reads page after page. */
  async *list({ status, tenant, ...options }: ListOptions = {}): AsyncGenerator<Approval, void> {
    let cursor: string | undefined;
    do {
      const call = { ...options, path: '/v1/approvals', query: { status, tenant, cursor } };
      const { items, next } = await this.#connection.json(call, APPROVAL_PAGE);
      yield* items;
      cursor = next ?? undefined;
    } while (cursor);
  }

  approve(id: string, { comment, ...options }: VerdictOptions = {}): Promise<Approval> {
    return this.#call(id, '/approve', { ...options, body: { comment } });
  }

  reject(id: string, { comment, ...options }: VerdictOptions = {}): Promise<Approval> {
    return this.#call(id, '/reject', { ...options, body: { comment } });
  }

  /** Resolves when it is approved, rejected or expired. */
  wait(id: string, options: WaitOptions = {}): Promise<Approval> {
    const held = { query: { wait: `${HELD_SECONDS}s` }, heldMs: HELD_SECONDS * 1000 };
    return poll(
      {
        awaited: `decision on the approval ${id}`,
        reconnectMs: this.#connection.reconnectMs,
        read: (signal) => this.#call(id, '', { ...held, signal }),
        isFinal: ({ status }) => status !== 'pending',
      },
      options,
    );
  }

  async #call(id: string, suffix: string, call: Omit<Call, 'path'>): Promise<Approval> {
    const path = `/v1/approvals/${segment(id)}${suffix}`;
    return this.#connection.json({ ...call, path }, withId(APPROVAL, id));
  }
}
