import { type SseEvent, SseParser } from '../base/sse.ts';
import { encodePathSegment, type NodeConnection } from './connection.ts';
import { Deadline } from './deadline.ts';
import { NodeError, unexpectedAnswer } from './errors.ts';
import { isRecord, isText, parseJson, WITH_ID } from './shapes.ts';
import type { AuditRecord, RecordFilter } from './types.ts';
import { Backoff } from './waiting.ts';

/** Three missed heartbeats. */
const MAX_SILENCE_MS = 45_000;

export interface StreamOptions extends RecordFilter {
  /** Start with this many of the latest records. */
  readonly tail?: number;
  /** End after this many records. */
  readonly limit?: number;
  /** Resume after the `lastEventId` of an earlier stream. */
  readonly lastEventId?: string | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Called for each connection. No record after the first call is missed. */
  readonly onConnect?: () => void;
}

/** Connects when it is iterated, and closes when the loop is left. */
export class RecordStream implements AsyncIterable<AuditRecord> {
  readonly #connection: NodeConnection;
  readonly #path: string;
  readonly #options: StreamOptions;
  #lastEventId: string | undefined;
  #remaining: number | undefined;

  constructor(connection: NodeConnection, name: string, options: StreamOptions) {
    this.#connection = connection;
    this.#path = `/v1/streams/${encodePathSegment(name)}`;
    this.#options = options;
    this.#lastEventId = options.lastEventId;
    this.#remaining = options.limit;
  }

  /** Save it once a record is handled, to resume after that record. */
  get lastEventId(): string | undefined {
    return this.#lastEventId;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<AuditRecord, void> {
    const backoff = new Backoff(this.#connection.reconnectMs);
    let hasConnected = false;
    while (this.#remaining !== 0) {
      try {
        for await (const event of this.#events()) {
          const record = this.#handleEvent(event);
          hasConnected = true;
          backoff.reset();
          if (record) yield record;
          if (this.#remaining === 0) return;
        }
      } catch (error) {
        // A wrong address should not look like a quiet stream.
        if (!hasConnected) throw error;
        await backoff.afterFailure(error, this.#options.signal);
      }
    }
  }

  #handleEvent({ event = 'message', id, data }: SseEvent): AuditRecord | undefined {
    const value = parseJson(data);
    if (event === 'end') {
      if (!isRecord(value) || !isText(value.code)) throw unexpectedAnswer('the end of a stream');
      throw new NodeError(value.code, String(value.message));
    }
    const isMessage = event === 'message';
    // Without its id, a record would come again after a reconnection.
    if (isMessage && !(id && WITH_ID.matches(value))) throw unexpectedAnswer('an audit record');
    if (id) this.#lastEventId = id;
    if (event === 'ready') this.#options.onConnect?.();
    if (!isMessage) return undefined;
    if (this.#remaining !== undefined) this.#remaining--;
    return value as AuditRecord;
  }

  /** The events of one connection. It always ends in an error, unless the reader leaves. */
  async *#events(): AsyncGenerator<SseEvent> {
    const { signal, onConnect: _, ...asked } = this.#options;
    const query = { ...asked, limit: this.#remaining, lastEventId: this.#lastEventId };
    const deadline = new Deadline(signal).set(this.#connection.timeoutMs, 'answer from the node');
    try {
      const response = await this.#connection.open({ path: this.#path, query }, deadline.signal);
      const isStream = response.headers.get('content-type')?.startsWith('text/event-stream');
      if (!isStream || !response.body) throw unexpectedAnswer('a stream');
      const [reader, parser] = [response.body.getReader(), new SseParser()];
      for (;;) {
        deadline.set(MAX_SILENCE_MS, 'heartbeat');
        const { value } = await this.#connection.receive(reader.read(), deadline.signal);
        // Time spent by the consumer must not count towards the heartbeat time-out.
        deadline.suspend();
        if (!value) throw new NodeError('UNREACHABLE', 'the stream was cut off');
        for (const event of parser.feed(value)) {
          signal?.throwIfAborted();
          yield event;
        }
      }
    } finally {
      deadline.close();
    }
  }
}
