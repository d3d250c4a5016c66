import { type CallOptions, encodePathSegment, type NodeConnection } from './connection.ts';
import { MODERATION, MODERATION_PAGE, WITH_ID, withId } from './shapes.ts';
import type { Moderation, ModerationRequest } from './types.ts';
import { deadlineOf, poll, type WaitOptions } from './waiting.ts';

const PATH = '/v1/moderations';
/** How long a node holds `?wait=true`. */
const LONG_POLL_MS = 25_000;

interface ListOptions extends CallOptions {
  readonly status?: Moderation['status'] | undefined;
  readonly chain?: string | undefined;
  readonly tag?: string | undefined;
  readonly tenant?: string | undefined;
}

function isCompleted({ status }: Moderation): boolean {
  return status === 'completed';
}

/** Starts a run and waits for its end. `waitMs` covers both. */
export async function moderate(
  connection: NodeConnection,
  request: ModerationRequest,
  options: CallOptions & WaitOptions,
): Promise<Moderation> {
  const deadline = deadlineOf(options, 'result of the moderation');
  const { signal } = deadline;
  const longPoll = {
    query: { wait: true },
    longPollMs: LONG_POLL_MS,
    timeoutMs: options.timeoutMs,
    signal,
  };
  try {
    // A node that is stopping, or has waited long enough, answers with the id alone.
    const run = await connection.json({ ...longPoll, path: PATH, body: request }, WITH_ID);
    if (MODERATION.matches(run) && isCompleted(run)) return run;
    deadline.rename(`result of the moderation ${run.id}`);
    return await new ModerationsClient(connection).wait(run.id, { signal });
  } finally {
    deadline.close();
  }
}

export class ModerationsClient {
  readonly #connection: NodeConnection;

  constructor(connection: NodeConnection) {
    this.#connection = connection;
  }

  /** Resolves as soon as the node has accepted the run. */
  start(request: ModerationRequest, options: CallOptions = {}): Promise<{ id: string }> {
    return this.#connection.json({ ...options, path: PATH, body: request }, WITH_ID);
  }

  async get(id: string, options: CallOptions = {}): Promise<Moderation> {
    const path = `${PATH}/${encodePathSegment(id)}`;
    return this.#connection.json({ ...options, path }, withId(MODERATION, id));
  }

  /** Reads page after page, newest first. */
  async *list(asked: ListOptions = {}): AsyncGenerator<Moderation, void> {
    const { status, chain, tag, tenant, ...options } = asked;
    let cursor: string | undefined;
    do {
      const call = { ...options, path: PATH, query: { status, chain, tag, tenant, cursor } };
      const { items, next } = await this.#connection.json(call, MODERATION_PAGE);
      yield* items;
      cursor = next ?? undefined;
    } while (cursor);
  }

  /** Resolves when the run has completed, after any review. */
  wait(id: string, options: WaitOptions = {}): Promise<Moderation> {
    return poll(
      {
        awaited: `result of the moderation ${id}`,
        reconnectMs: this.#connection.reconnectMs,
        read: (signal) => this.get(id, { signal }),
        isFinal: isCompleted,
      },
      options,
    );
  }
}
