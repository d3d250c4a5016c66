// A bare HTTP/1.1 client that sends one request again and again. Node's own costs more for each call
// than a refusal costs the node, so on two cores it would measure itself.
import { connect } from 'node:net';
import { ANSWER_MS, headersOf, outcomeOf } from './calls.mjs';

const headerOf = (head, name) => new RegExp(`\r\n${name}: ([^\r]*)`, 'i').exec(head)?.[1];

/** Calls `onAnswer` with each whole answer on the socket. Every answer of a node states its length. */
function readAnswers(socket, onAnswer) {
  let [chunks, head, missing] = [[], undefined, 0];
  socket.on('data', (chunk) => {
    chunks.push(chunk);
    missing -= chunk.length;
    if (head === undefined) {
      const bytes = Buffer.concat(chunks);
      const end = bytes.indexOf('\r\n\r\n');
      if (end < 0) return;
      head = bytes.toString('latin1', 0, end);
      chunks = [bytes.subarray(end + 4)];
      missing = Number(headerOf(head, 'content-length')) - chunks[0].length;
    }
    if (missing > 0) return;
    const status = Number(head.slice(9, 12));
    const outcome = outcomeOf(status, headerOf(head, 'retry-after'), chunks);
    [chunks, head] = [[], undefined];
    onAnswer(outcome);
  });
}

/** As a client's pool does, it opens another connection whenever none is free. */
export class KeptConnections {
  #free = [];
  #url;
  #request;

  constructor(url, { tenant, body }) {
    this.#url = new URL(url);
    const headers = Object.entries({ host: this.#url.host, ...headersOf(tenant, body) });
    const lines = [`POST ${this.#url.pathname} HTTP/1.1`, ...headers.map((one) => one.join(': '))];
    this.#request = Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`), body]);
  }

  /** Resolves to what `call` does, without the time. */
  call() {
    const connection = this.#free.pop() ?? this.#open();
    return new Promise((resolve) => {
      connection.resolve = resolve;
      connection.socket.write(this.#request);
    });
  }

  #open() {
    const socket = connect({ host: this.#url.hostname, port: this.#url.port, noDelay: true });
    const connection = { socket };
    readAnswers(socket, (outcome) => {
      this.#free.push(connection);
      connection.resolve(outcome);
    });
    socket.setTimeout(ANSWER_MS, () => socket.destroy());
    socket.on('error', ({ code }) => connection.resolve({ status: 0, code }));
    socket.on('close', () => {
      this.#free = this.#free.filter((other) => other !== connection);
      connection.resolve({ status: 0, code: 'ECONNRESET' });
    });
    return connection;
  }
}
