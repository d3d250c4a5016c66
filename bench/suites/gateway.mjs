import { hash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { createRegistry, startNode } from '../contenders/bylaw.mjs';
import { inRepository } from '../harness/prerequisites.mjs';
import { startServer } from '../harness/processes.mjs';
import { figure, whole } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'The gateway';
export const tools = ['wrk'];

const MEGABYTE = Buffer.alloc(1024 * 1024);
const ORDER = { id: 7, status: 'shipped', lines: [{ sku: 'a-1', quantity: 2 }] };
const METHODS = ['GET', 'POST'];

/** Each has to be evaluated for every request, and none is violated. */
const EXPRESSIONS = [
  'request.method == "DELETE"',
  'request.path.startsWith("/admin")',
  'request.path.matches("^/orders/[0-9]+/(refund|cancel)$")',
  '"x-debug" in request.headers',
  'has(request.query.debug)',
  'consumer.plan == "trial" && request.method != "GET"',
  'size(request.path) > 200',
  'consumer.app in ["banned", "retired", "test"]',
  'request.headers["x-client"].contains("scanner")',
  'request.path.endsWith(".bak") || consumer.version == "v0"',
];

async function startUpstream() {
  const answer = JSON.stringify(ORDER);
  const head = { 'content-type': 'application/json', 'content-length': answer.length };
  const server = createServer((request, response) => {
    const megabytes = Number(/^\/download\/(\d+)/.exec(request.url)?.[1]);
    if (megabytes) Readable.from(Array(megabytes).fill(MEGABYTE)).pipe(response);
    else request.resume().on('end', () => response.writeHead(200, head).end(answer));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { server, origin: `http://127.0.0.1:${server.address().port}` };
}

async function startGateway(upstream, key, scratch) {
  const routes = [{ name: 'order', path: '/orders/:id' }];
  const version = { version: 'v1', state: 'published', upstream, routes, plans: [{ name: 'all' }] };
  const terms = { app: 'shop', key: 'shop', api: 'orders', version: 'v1', plan: 'all' };
  const documents = [
    { kind: 'Settings', name: 'settings', audit: { decisions: 'off' } },
    { kind: 'ApiKey', name: 'shop', hash: `sha256:${hash('sha256', key)}`, roles: ['client'] },
    { kind: 'Api', name: 'orders', versions: [version] },
    { kind: 'Subscription', name: 'shop', ...terms },
    ...EXPRESSIONS.map((expression, at) => ({
      ...{ kind: 'Policy', name: `rule-${at}`, appliesTo: ['gateway'], action: 'block' },
      ...{ failureMode: 'fail_closed', check: { type: 'expression', expression } },
    })),
  ];
  const project = join(scratch, 'project');
  mkdirSync(join(project, 'policies'), { recursive: true });
  const texts = documents.map((one) => JSON.stringify({ apiVersion: 'bylaw/v1', ...one }));
  writeFileSync(join(project, 'policies/gateway.yaml'), texts.join('\n---\n'));
  const registry = await createRegistry(scratch);
  await registry.publish(project);
  return startNode(registry, scratch, ['--allow-net', '127.0.0.1']);
}

/** By the proxy's own CPU time, since the upstream and the load compete with it for two cores. */
function cpuMeasurement(proxy, method, headers, count, scratch) {
  const url = `${proxy.origin}/gateway/orders/orders/7?expand=lines`;
  const target = { name: url, url, headers, method, toBody: (order) => order };
  const runner = wrkRunner(target, [ORDER], scratch);
  return async () => {
    const before = proxy.cpuSeconds();
    await runner(count);
    return ((proxy.cpuSeconds() - before) * 1e6) / count;
  };
}

/** Gives the most that the node's memory grew, in megabytes. */
async function download(node, headers, megabytes) {
  const before = node.residentMegabytes();
  const url = `${node.origin}/gateway/orders/download/${megabytes}`;
  const [response] = await once(get(url, { headers }), 'response');
  let [bytes, peak] = [0, before];
  const watcher = setInterval(() => (peak = Math.max(peak, node.residentMegabytes())), 20);
  for await (const chunk of response) bytes += chunk.length;
  clearInterval(watcher);
  if (bytes !== megabytes * MEGABYTE.length) throw new Error(`the download had ${bytes} bytes`);
  return peak - before;
}

export async function run({ quick, scratch }) {
  const key = `bylaw_${randomBytes(32).toString('base64url')}`;
  const headers = { 'x-api-key': key, 'x-client': 'bench', 'content-type': 'application/json' };
  const upstream = await startUpstream();
  const node = await startGateway(upstream.origin, key, scratch);
  const script = inRepository('bench/contenders/bare-proxy.mjs');
  const bare = await startServer((port) => [process.execPath, script, `${port}`, upstream.origin], {
    readyPath: '/gateway/orders/ready',
  });
  const measurements = METHODS.flatMap((method) =>
    [bare, node].map((proxy) =>
      cpuMeasurement(proxy, method, headers, quick ? 1000 : 3000, scratch),
    ),
  );
  // The first rounds are mostly the compiler's time.
  await interleave(measurements, { rounds: quick ? 1 : 4, budgetSeconds: 60 });
  const samples = await interleave(measurements, { rounds: quick ? 1 : 9, budgetSeconds: 30 });
  const results = METHODS.map((method, at) => {
    const [ofBare, ofNode] = samples.slice(2 * at).map(median);
    return { method, cells: [ofBare, ofNode, ofBare / ofNode] };
  });
  const megabytes = quick ? 64 : 1024;
  const growth = await download(node, headers, megabytes);
  upstream.server.close().closeAllConnections();
  const memory = `A download of ${whole(megabytes)} MB grows the node's memory by ${figure(growth)} MB.`;
  return {
    tables: [
      {
        caption: `${memory} CPU time for a small request:`,
        columns: ['Method', 'Bare reply-from, µs', 'Bylaw, µs', 'Speed ÷ bare'],
        rows: results.map(({ method, cells }) => [method, ...cells.map(figure)]),
      },
    ],
  };
}
