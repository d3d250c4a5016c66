import {
  type CallOptions,
  encodePathSegment,
  type NodeConnection,
  type NodeRequest,
} from './connection.ts';
import { APPROVAL, APPROVAL_PAGE, withId } from './shapes.ts';
import type { Approval } from './types.ts';
import { poll, type WaitOptions } from './waiting.ts';

/** Short enough for a proxy that drops silent connections. */
const LONG_POLL_SECONDS = 25;

interface ListOptions extends CallOptions {
  readonly status?: Approval['status'] | undefined;
  readonly tenant?: string | undefined;
}

interface CommentOptions extends CallOptions {
  readonly comment?: string | undefined;
}

export class ApprovalsClient {
  readonly #connection: NodeConnection;

  constructor(connection: NodeConnection) {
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

  approve(id: string, { comment, ...options }: CommentOptions = {}): Promise<Approval> {
    return this.#call(id, '/approve', { ...options, body: { comment } });
  }

  reject(id: string, { comment, ...options }: CommentOptions = {}): Promise<Approval> {
    return this.#call(id, '/reject', { ...options, body: { comment } });
  }

  /** Resolves when it is approved, rejected or expired. */
  wait(id: string, options: WaitOptions = {}): Promise<Approval> {
    const longPoll = {
      query: { wait: `${LONG_POLL_SECONDS}s` },
      longPollMs: LONG_POLL_SECONDS * 1000,
    };
    return poll(
      {
        awaited: `decision on the approval ${id}`,
        reconnectMs: this.#connection.reconnectMs,
        read: (signal) => this.#call(id, '', { ...longPoll, signal }),
        isFinal: ({ status }) => status !== 'pending',
      },
      options,
    );
  }

  async #call(id: string, suffix: string, call: Omit<NodeRequest, 'path'>): Promise<Approval> {
    const path = `/v1/approvals/${encodePathSegment(id)}${suffix}`;
    return this.#connection.json({ ...call, path }, withId(APPROVAL, id));
  }
}
