import { createParser } from 'eventsource-parser';
import { pause, waitFor } from './waiting.mjs';

const RECORDS_A_CONNECTION = 100;

/** Follows the whole audit trail. When it hangs up, or its node does, it resumes on the next node. */
export class StreamReader {
  /** `{chainId, sequence}` of each record, as they came. */
  records = [];
  connections = 0;
  #cluster;
  #lastEventId;
  #connection;
  #isStopped = false;

  constructor(cluster) {
    this.#cluster = cluster;
  }

  async start() {
    void this.#follow();
    if (!(await waitFor(() => this.#lastEventId))) throw new Error('no stream could be opened');
  }

  stop() {
    this.#isStopped = true;
    this.#connection?.abort();
  }

  async #follow() {
    for (let turn = 0; !this.#isStopped; turn++) {
      const { serving } = this.#cluster;
      await this.#read(serving[turn % serving.length]).catch(() => {});
      await pause(100);
    }
  }

  async #read(life) {
    this.#connection = new AbortController();
    const { body, ok } = await this.#cluster.fetch(life, '/v1/streams/audit', {
      headers: this.#lastEventId && { 'last-event-id': this.#lastEventId },
      signal: this.#connection.signal,
    });
    if (ok) this.connections++;
    const parser = createParser({ onEvent: (event) => this.#take(event) });
    for await (const text of body.pipeThrough(new TextDecoderStream())) parser.feed(text);
  }

  #take({ id, event, data }) {
    if (id) this.#lastEventId = id;
    if (event) return;
    const { chainId, sequence } = JSON.parse(data);
    if (this.records.push({ chainId, sequence }) % RECORDS_A_CONNECTION === 0)
      this.#connection.abort();
  }
}
