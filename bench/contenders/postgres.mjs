import { spawn } from 'node:child_process';
import { once } from 'node:events';
import pg from 'pg';
import { inRepository } from '../harness/prerequisites.mjs';
import { cpuSecondsWithChildren, onLoadCore } from '../harness/processes.mjs';

/** With its default durability, on the core of the load. It ends when its input closes. */
export async function startPostgres() {
  const script = inRepository('test/support/postgres-process.mjs');
  const [command, ...args] = onLoadCore([process.execPath, script, '--durable']);
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const [line] = await Promise.race([once(child.stdout, 'data'), once(child, 'close')]);
  if (!Buffer.isBuffer(line)) throw new Error('PostgreSQL did not start');
  const url = String(line).trim();
  return {
    url,
    cpuSeconds: () => cpuSecondsWithChildren(child.pid),
    async bytes() {
      const client = new pg.Client(url);
      await client.connect();
      const query = 'select pg_database_size(current_database()) as size';
      return Number((await client.query(query).finally(() => client.end())).rows[0].size);
    },
    stop: () => child.stdin.end(),
  };
}
