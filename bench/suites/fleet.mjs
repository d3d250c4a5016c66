import { once } from 'node:events';
import { createServer } from 'node:http';
import { bylaw, createRegistry, writeProject } from '../contenders/bylaw.mjs';
import { runCommand } from '../harness/processes.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { makeWorkload } from '../harness/workload.mjs';

export const title = 'Fleet status';
export const tools = ['taskset'];

const LATENCY_MS = 50;

/** One server stands for every node, each below its own path. */
async function simulate(count, appliedSnapshotId, sharesDatabase) {
  const nodes = Array.from({ length: count }, (_, at) => ({
    id: String(at),
    instance: String(at),
    channel: 'production',
    appliedSnapshotId,
    sequence: 1,
    lastSyncError: null,
    live: true,
    silentMs: 0,
  }));
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://node');
    const self = nodes[Number(pathname.split('/')[1])];
    const all = sharesDatabase ? nodes : [self];
    const from = Number(searchParams.get('cursor'));
    const to = from + Number(searchParams.get('limit'));
    const next = to < all.length ? String(to) : null;
    const page = { self, items: all.slice(from, to), next, databaseError: null };
    setTimeout(() => response.end(JSON.stringify(page)), LATENCY_MS);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, urls: nodes.map(({ id }) => `http://127.0.0.1:${server.address().port}/${id}`) };
}

export async function run({ quick, scratch }) {
  const count = quick ? 100 : 1000;
  const registry = await createRegistry(scratch);
  const snapshotId = await registry.publish(writeProject(makeWorkload('mixed', 100), scratch));
  const flags = ['--registry', registry.folder, '--trust', registry.trust];
  const cases = [
    ['A database each', false, count],
    ['One database, every address given', true, count],
    ['One database, one address given', true, 1],
  ];
  const times = [];
  for (const [label, sharesDatabase, asked] of cases) {
    progress(`fleet: ${label}`);
    const { server, urls } = await simulate(count, snapshotId, sharesDatabase);
    const command = bylaw('fleet', 'status', ...flags, '--node', ...urls.slice(0, asked));
    const { output, seconds } = await runCommand(command).finally(() => server.close());
    if (!output.includes(`${whole(count)} nodes in sync`)) throw new Error(`${label}: ${output}`);
    times.push(seconds);
  }
  return {
    tables: [
      {
        caption: `${whole(count)} simulated nodes that each answer after ${LATENCY_MS} ms:`,
        columns: ['Fleet', 'Seconds'],
        rows: cases.map(([label], at) => [label, figure(times[at])]),
      },
    ],
  };
}
