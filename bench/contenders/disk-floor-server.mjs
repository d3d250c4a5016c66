// The least that a service with a durable trail can do: parse the JSON body, hash its bytes, and
// have them on disk in SQLite before a fixed answer. It has no index, and requests share each commit.
import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import Sqlite from 'better-sqlite3';
import Fastify from 'fastify';

const [port, file] = process.argv.slice(2);
const db = new Sqlite(file);
db.exec(`pragma page_size = 16384; pragma journal_mode = WAL; pragma wal_autocheckpoint = 500;
  pragma synchronous = FULL; create table records (hash text, body blob)`);
const insert = db.prepare('insert into records values (?, ?)');
const insertAll = db.transaction((writes) => {
  for (const { bytes } of writes) insert.run(hash('sha256', bytes), bytes);
});
const waiting = [];

async function commit() {
  for (let seen = 0; seen < waiting.length; await nextTurn()) seen = waiting.length;
  const writes = waiting.splice(0);
  insertAll(writes);
  for (const { resolve } of writes) resolve({ decision: 'allow' });
}

function store(bytes) {
  return new Promise((resolve) => {
    if (waiting.push({ bytes, resolve }) === 1) commit();
  });
}

await Fastify()
  .addContentTypeParser('application/json', { parseAs: 'buffer' }, (_, bytes, done) =>
    done(null, { bytes, value: JSON.parse(bytes) }),
  )
  .get('/readyz', () => 'ready')
  .post('/', ({ body }) => store(body.bytes))
  .listen({ host: '127.0.0.1', port: Number(port) });
