import { type CallOptions, type Connection, segment } from './connection.ts';
import { IDENTIFIED, MODERATION, withId } from './shapes.ts';
import type { Moderation, ModerationRequest } from './types.ts';
import { deadlineOf, poll, type WaitOptions } from './waiting.ts';

const PATH = '/v1/moderations';
/** How long a node holds `?wait=true`. */
const HELD_MS = 25_000;

function isCompleted({ status }: Moderation): boolean {
  return status === 'completed';
}

/** Starts a run and waits for its end. `waitMs` covers both. */
export async function moderate(
  connection: Connection,
  request: ModerationRequest,
  options: CallOptions & WaitOptions,
): Promise<Moderation> {
  const deadline = deadlineOf(options, 'result of the moderation');
  const { signal } = deadline;
  const held = { query: { wait: true }, heldMs: HELD_MS, timeoutMs: options.timeoutMs, signal };
  try {
    // A node that is stopping, or has waited long enough, answers with the id alone.
    const run = await connection.json({ ...held, path: PATH, body: request }, IDENTIFIED);
    if (MODERATION.fits(run) && isCompleted(run)) return run;
    deadline.rename(`result of the moderation ${run.id}`);
    return await new Moderations(connection).wait(run.id, { signal });
  } finally {
    deadline.close();
  }
}

export class Moderations {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Resolves as soon as the node has accepted the run. */
  start(request: ModerationRequest, options: CallOptions = {}): Promise<{ id: string }> {
    return this.#connection.json({ ...options, path: PATH, body: request }, IDENTIFIED);
  }

  async get(id: string, options: CallOptions = {}): Promise<Moderation> {
    const path = `${PATH}/${segment(id)}`;
    return this.#connection.json({ ...options, path }, withId(MODERATION, id));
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
