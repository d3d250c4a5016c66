import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { openLogger } from '../support/alert-logger.ts';
import { cleanEnvironment, REPOSITORY } from '../support/cli.ts';
import { answering, hanging, provider, startDispatching } from '../support/delivery.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';
import { scratchFolder, settings, writeFiles } from '../support/project.ts';
import { startSmtp } from '../support/smtp.ts';

const PATIENT = { timeoutMs: 20_000 };

async function startAlerting() {
  const node = await startDispatching([
    provider('out'),
    settings({ alerts: { providers: ['out'] } }),
  ]);
  const counts = async () => {
    const { items } = (await node.get('/v1/alerts')).body;
    return Object.fromEntries(items.map(({ title, count }) => [title, count]));
  };
  return { ...node, counts };
}

test('an outage keeps 500, spares the rare error, and drains with no repeats', async () => {
  const node = await startAlerting();
  const proxy = await startLoopback(answering(503));
  const relay = (isAnswerLost) => async (response, request) => {
    const { status, body } = await node.post(request.url, request.text);
    if (isAnswerLost) response.destroy();
    else sendJson(response, body, status);
  };
  const logger = await openLogger({ url: proxy.url });
  for (let id = 0; id < 600; id++) logger.error('Storm', `order ${id}`);
  logger.error('Rare');
  expect(await logger.flush(PATIENT)).toEqual({ buffered: 500, dropped: 101 });
  proxy.handle = relay(true);
  expect((await logger.flush(PATIENT)).buffered).toBe(500);
  expect(await node.counts()).toEqual({ Storm: 100 });
  proxy.handle = relay(false);
  expect((await logger.flush(PATIENT)).buffered).toBe(0);
  expect(await node.counts()).toEqual({
    Storm: 499,
    Rare: 1,
    'The alert logger dropped alerts': 1,
  });
  expect(logger.problems).toEqual([
    'node has a full buffer, so alerts are being dropped',
    'node failed, so alerts wait: status 503 (not the answer of a Bylaw node)',
    'node answers again',
    'node missed 101 dropped alerts',
  ]);
});

test('a wrong key loses nothing, and the largest alerts are split to fit', async () => {
  const node = await startAlerting();
  const options = { url: node.url, bufferDir: scratchFolder(), tenant: 'acme' };
  const wrong = await openLogger({ ...options, apiKey: 'wrong' });
  const long = '€'.repeat(10_000);
  const fields = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [at, long]));
  for (let at = 0; at < 8; at++) wrong.error('Large', long, { fields, tags: [long, '\0'] });
  expect(await wrong.close(PATIENT)).toEqual({ buffered: 8, dropped: 0 });
  expect(wrong.problems[0]).toContain('status 401');
  const right = await openLogger({ ...options, apiKey: ADMIN_TOKEN });
  expect(await right.flush(PATIENT)).toEqual({ buffered: 0, dropped: 0 });
  expect(await node.counts()).toEqual({ Large: 8 });
});

/** A port on loopback that accepts nothing and whose backlog is full, so that a handshake hangs. */
async function startDeafListener() {
  const program = `import socket, sys
listener = socket.create_server(('127.0.0.1', 0), backlog=0)
first = socket.create_connection(listener.getsockname())
print(listener.getsockname()[1], flush=True)
sys.stdin.read()`;
  const child = spawn('python3', ['-c', program], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.stdin.end());
  return Number(String(await once(child.stdout, 'data')));
}

/** Runs a program that imports the package by name. */
function run(program, first = '') {
  const source = `${first}
    const { createAlertLogger } = await import('bylaw/alerts');
    ${program}`;
  const options = { cwd: REPOSITORY, env: cleanEnvironment(), timeout: 50_000 };
  return promisify(execFile)(process.execPath, ['--input-type=module', '--eval', source], options);
}

/** Also gives the packages that it loaded, and the `sources` of the bundles that it loaded. */
async function runWatched(program) {
  const folder = writeFiles({
    'hooks.mjs': `import { writeSync } from 'node:fs';
      export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`,
  });
  const { stdout, stderr } = await run(
    program,
    `import { register } from 'node:module';
    register(${JSON.stringify(join(folder, 'hooks.mjs'))}, 'file:///');`,
  );
  const names = stdout.match(/(?<=node_modules\/)(@[^/]+\/)?[^/]+/g);
  const bundles = stdout
    .match(/^file:.*\/dist\/.*/gm)
    .map((url) => readFileSync(new URL(url), 'utf8'));
  const sources = bundles
    .join('\n')
    .match(/^\/\/ (src|node_modules)\/.*/gm)
    .join('\n');
  return { packages: [...new Set(names)], sources, stderr };
}

test('a process ends while a node does not answer, and the next one delivers', async () => {
  const silent = await startLoopback(hanging);
  const bufferDir = scratchFolder();
  const { packages, sources, stderr } = await runWatched(`
    const logger = await createAlertLogger(${JSON.stringify({ url: silent.url, bufferDir })});
    logger.error('Left behind');
    await logger.flush({ timeoutMs: 200 });`);
  // Had the request held the process, its time-out would have been reported.
  expect(stderr).toBe('');
  expect(packages).toEqual(['fastest-levenshtein']);
  expect(sources).not.toContain('node_modules');
  const back = await startLoopback((response) => sendJson(response, { accepted: 1 }, 202));
  await (await openLogger({ url: back.url, bufferDir })).flush(PATIENT);
  const sent = back.requests.map(({ text }) => JSON.parse(text));
  expect(sent).toMatchObject([{ alerts: [{ title: 'Left behind' }] }]);
});

// Other systems refuse a connection past the backlog, or have a longer one.
test.runIf(process.platform === 'linux')(
  'a process ends during handshakes that get no answer',
  async () => {
    const port = await startDeafListener();
    const url = `http://127.0.0.1:${port}`;
    const smtp = { host: '127.0.0.1', port };
    const providers = [
      { name: 'hook', type: 'webhook', url },
      { name: 'mail', type: 'email', from: 'a@example.com', to: ['b@example.com'], smtp },
    ];
    const { stdout, stderr } = await run(`
    for (const options of ${JSON.stringify([{ providers, allowNet: ['127.0.0.1'] }, { url }])}) {
      (await createAlertLogger(options)).error('Left behind');
    }
    const handshakes = () => process.getActiveResourcesInfo().filter((one) => one === 'ConnectWrap');
    while (handshakes().length < 3) await new Promise((resolve) => setTimeout(resolve, 10));
    console.log('all are dialled');`);
    expect(stdout).toContain('all are dialled');
    // Had a handshake held the process, its time-out would have been reported.
    expect(stderr.match(/(?<=alerts wait: ).*/g)).toEqual(
      Array(3).fill('no connection was made before the process ended'),
    );
  },
);

test('with no node, a process ends with live alerts and loads no server or database', async () => {
  const [hook, { smtp, on }] = [await startLoopback(hanging), await startSmtp()];
  const isDialled = new Promise((resolve) => {
    on.connect = () => new Promise(() => resolve(true));
  });
  const gate = await startLoopback(async (response) => {
    await isDialled;
    await expect.poll(() => hook.requests, { timeout: 20_000 }).toHaveLength(1);
    sendJson(response, {});
  });
  const providers = [
    { name: 'out', type: 'log' },
    { name: 'hook', type: 'webhook', url: hook.url },
    { name: 'mail', type: 'email', from: 'a@example.com', to: ['b@example.com'], smtp },
  ];
  const { packages, sources, stderr } = await runWatched(`
    const down = { name: 'down', send: () => Promise.reject(new Error('down')) };
    const options = ${JSON.stringify({ providers, allowNet: ['127.0.0.1'] })};
    const logger = await createAlertLogger({ ...options, adapters: [down] });
    logger.error('Sent');
    void logger.flush({ timeoutMs: 0 });
    await fetch(${JSON.stringify(gate.url)});`);
  // Had a silent provider held the process, its time-out would have been reported.
  expect(stderr).not.toMatch(/provider \w+ failed/);
  expect(stderr).toContain('"title":"Sent"');
  expect(stderr).toContain('bylaw/alerts: adapter down failed, so alerts wait: down');
  expect(packages).toContain('undici');
  expect(packages.filter((name) => /fastify|kysely|sqlite|^pg/.test(name))).toEqual([]);
  expect(sources).toContain('node_modules/ajv/');
  expect(sources).not.toMatch(/src\/server\/|src\/runtime\/store\/(sqlite|postgres)|kysely/);
});

test('with adapters alone, no compiler or provider is loaded', async () => {
  const { packages, sources, stderr } = await runWatched(`
    const { consoleAdapter } = await import('bylaw/alerts');
    const options = { adapters: [consoleAdapter()], aggregation: { resolveAfter: '5m' } };
    const logger = await createAlertLogger(options);
    logger.critical('Sent');
    await logger.flush();`);
  expect(stderr).toContain('CRITICAL: Sent');
  expect(packages).toEqual(['fastest-levenshtein']);
  expect(sources).toContain('src/alert-logger/in-process.ts');
  expect(sources).not.toMatch(/compilation\.ts|cel-js|http-client\.ts/);
});

test('with no node, a provider that has nobody to send to is refused', async () => {
  const mail = { name: 'mail', type: 'email', from: 'a@example.com', smtp: { host: '127.0.0.1' } };
  await expect(openLogger({ providers: [mail] })).rejects.toThrow('provider mail needs to');
});
