import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import pg from 'pg';
import { inRepository } from '../bench/harness/prerequisites.mjs';

const SCRIPT = inRepository('test/support/postgres-process.mjs');

/** A throwaway PostgreSQL with its default durability. It goes when this process does. */
export class Database {
  url = '';
  #child;
  #closed;
  #lines;
  #client;

  async create() {
    // Detached, so that it outlives a Ctrl-C for long enough to clean up.
    const options = { detached: true, stdio: ['pipe', 'pipe', 'inherit'] };
    this.#child = spawn(process.execPath, [SCRIPT, '--durable'], options);
    this.#child.stdin.on('error', () => {});
    this.#closed = once(this.#child, 'close');
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
    this.url = await this.#answer();
  }

  /** `shutdown`, `crash` or `start`. */
  order(command) {
    this.#child.stdin.write(`${command}\n`);
    return this.#answer();
  }

  /** The jobs that do not recur. This is the only look inside the database. */
  async jobsLeft() {
    if (!this.#client) {
      this.#client = new pg.Client(this.url).on('error', () => {});
      await this.#client.connect();
    }
    const query = `select id, type, run_at::float8 as "runAt" from jobs where id not like 'every:%'`;
    return (await this.#client.query(query)).rows;
  }

  async remove() {
    this.#child?.stdin.destroy();
    await this.#closed;
  }

  async #answer() {
    const { value, done } = await this.#lines.next();
    if (done) throw new Error('PostgreSQL did not start');
    return value;
  }
}
