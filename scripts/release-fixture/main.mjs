// Writes what this version stores, as a fixture that every later version must open.
// Usage: npm run fixture -- NAME EMPTY_POSTGRES_URL. It needs a pg_dump that fits that server.
import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { createAlertLogger } from '../../dist/alert-logger/index.js';
import { perform } from '../../examples/shared/stage.mjs';
import { answerAsProviders, makeHistory } from './history.mjs';
import { ARCHIVED_AT, ERASED_AT, environmentAt, WRITTEN_AT } from './setting.mjs';

const [name, postgresUrl] = process.argv.slice(2);
const destination = fileURLToPath(new URL(`../../test/fixtures/${name}`, import.meta.url));
// Long enough for first tries, the alert's onset and the move to the archive.
const SETTLING_MS = 5000;

async function succeed(stage, program, line) {
  const { status, output } = await stage.run(program, line.split(' '));
  assert.equal(status, 0, output);
  return output;
}

async function writeRegistry(stage) {
  cpSync(new URL('project', import.meta.url), join(stage.folder, 'project'), { recursive: true });
  const signing = 'project --registry registry --key release.key';
  await succeed(stage, 'bylaw', 'keygen --out release');
  await succeed(stage, 'bylaw', `publish ${signing}`);
  const extra = '{"apiVersion": "bylaw/v1", "kind": "Policy", "name": "extra", "action": "warn"}';
  stage.write('project/policies/extra.json', extra);
  await succeed(stage, 'bylaw', `publish ${signing} --canary 10`);
  await succeed(stage, 'bylaw', `promote ${signing}`);
  await succeed(stage, 'bylaw', `rollback ${signing} --reason Mistake`);
  rmSync(join(stage.folder, 'project/policies/extra.json'));
}

async function writeDatabase(stage, kind, flags) {
  const serviceUrl = await stage.serve(answerAsProviders);
  const args = `--registry registry --trust release.pub --checkpoint-key checkpoint.key
    --data ${kind}/data --archive-dir ${kind}/archive`.split(/\s+/);
  const during = async (time, use) => {
    const node = await stage.startNode([...args, ...flags], environmentAt(time, serviceUrl));
    await use((path, body) => stage.call(node, path, body), node.url);
    node.child.kill();
    await node.ended;
  };

  for (const time of [ERASED_AT, ARCHIVED_AT]) {
    await during(time, (call) => call('/v1/enforce', { input: 'An old call' }));
  }
  await during(WRITTEN_AT, async (call, url) => {
    const answers = {};
    const paths = await makeHistory(call, url);
    await setTimeout(SETTLING_MS);
    const { archived } = await call('/v1/retention');
    assert.ok(archived.records > archived.erased && archived.erased > 0, JSON.stringify(archived));
    for (const path of paths) answers[path] = await call(path);
    stage.write(`${kind}/answers.json`, `${JSON.stringify(answers, null, 1)}\n`);
    const exportTo = (file, more) =>
      succeed(stage, 'bylaw', `audit export --node ${url} --out ${kind}/${file}${more}`);
    await exportTo('bundle.json', '');
    // An export has the same format whatever the database, so one of these is enough.
    if (kind === 'sqlite') await exportTo('disclosed.json', ' --disclose action,timestamp');
  });
}

async function writeAlertBuffer(stage) {
  const url = await stage.serve((_request, response) => response.writeHead(503).end());
  const bufferDir = join(stage.folder, 'alert-buffer');
  const logger = await createAlertLogger({ url, apiKey: 'none', bufferDir, onProblem() {} });
  logger.warn('The queue is long', { fields: { depth: 1200 } });
  await logger.close();
}

await perform('fixture', async (stage) => {
  assert.ok(name && postgresUrl, 'give a name, and the URL of an empty PostgreSQL database');
  assert.ok(!existsSync(destination), `${destination} exists, and a fixture never changes`);
  await succeed(stage, 'bylaw', 'keygen --out checkpoint');
  cpSync(new URL('program.mts', import.meta.url), join(stage.folder, 'program.mts'));
  await writeRegistry(stage);
  await writeAlertBuffer(stage);

  await writeDatabase(stage, 'sqlite', []);
  const file = join(stage.folder, 'sqlite/data/bylaw.db');
  writeFileSync(`${file}.gz`, gzipSync(readFileSync(file)));
  rmSync(file);

  await writeDatabase(stage, 'postgres', ['--database', postgresUrl]);
  const dump = await succeed(stage, 'pg_dump', `--inserts --no-owner --no-acl ${postgresUrl}`);
  stage.write('postgres/dump.sql.gz', gzipSync(dump.replace(/^\\(un)?restrict .*$/gm, '')));

  const filter = (path) => !path.endsWith('.key');
  cpSync(stage.folder, destination, { recursive: true, filter });
  console.log(`Wrote ${destination}`);
});
