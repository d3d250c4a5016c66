import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { createRegistry, startNode, violatedPolicies, writeProject } from '../contenders/bylaw.mjs';
import { post } from '../harness/http-client.mjs';
import { figure, progress } from '../harness/report.mjs';
import { median } from '../harness/rounds.mjs';
import { checkDecisions, makeWorkload } from '../harness/workload.mjs';

export const title = 'Swapping in a release';
export const tools = ['taskset'];

const GAP_MS = 2;
const CALM_MS = 500;
const LONGEST_SWAP_MS = 60_000;

/** Publishes ahead of time, so that the compiler does not compete with the node. */
async function prepareRelease(registry, workload, scratch) {
  const id = await registry.publish(writeProject(workload, scratch));
  const channel = join(registry.folder, 'channels', 'production.json');
  const envelope = readFileSync(channel);
  function makeCurrent() {
    writeFileSync(`${channel}.next`, envelope);
    renameSync(`${channel}.next`, channel);
  }
  return { id, workload, makeCurrent };
}

/** Sends one request at a time until `isDone(answer)`. Gives the longest wait, in ms. */
async function longestWait(node, requests, isDone) {
  const deadline = performance.now() + LONGEST_SWAP_MS;
  let longest = 0;
  for (let sent = 0; performance.now() < deadline; sent++) {
    const started = performance.now();
    const answer = await post(node, requests[sent % requests.length]);
    longest = Math.max(longest, performance.now() - started);
    violatedPolicies(answer);
    if (isDone(answer)) return longest;
    await pause(GAP_MS);
  }
  throw new Error(`the node did not apply the release within ${LONGEST_SWAP_MS / 1000} s`);
}

function whileCalm(node, requests) {
  const end = performance.now() + CALM_MS;
  return longestWait(node, requests, () => performance.now() > end);
}

async function measureSwap(node, { id, workload, makeCurrent }) {
  const before = await whileCalm(node, workload.requests);
  const started = performance.now();
  makeCurrent();
  const loading = await longestWait(node, workload.requests, ({ snapshot }) => snapshot === id);
  const applied = performance.now() - started;
  // Collecting the old snapshot is part of the cost.
  const after = await whileCalm(node, workload.requests);
  await checkDecisions(node, workload);
  return { before, during: Math.max(loading, after), applied };
}

async function measureNode(registry, [first, ...later], scratch) {
  first.makeCurrent();
  const node = await startNode(registry, scratch, ['--poll', '100ms']);
  await checkDecisions(node, first.workload);
  const swaps = [];
  for (const release of later) swaps.push(await measureSwap(node, release));
  await node.stop();
  return swaps;
}

export async function run({ quick, scratch }) {
  const size = quick ? 1000 : 10_000;
  const workloads = [
    makeWorkload('mixed', 100),
    makeWorkload('mixed', size),
    makeWorkload('unindexable', size),
  ];
  progress(`swap: ${workloads.map(({ label }) => label).join(', then ')}`);
  const registry = await createRegistry(scratch);
  const releases = [];
  for (const workload of workloads)
    releases.push(await prepareRelease(registry, workload, scratch));
  const nodes = [];
  while (nodes.length < (quick ? 1 : 3)) nodes.push(await measureNode(registry, releases, scratch));

  const rows = workloads.slice(1).map(({ label }, index) => {
    const all = (field) => nodes.map((swaps) => swaps[index][field]);
    const times = [Math.max(...all('before')), Math.max(...all('during')), median(all('applied'))];
    return [label, ...times.map(figure)];
  });
  const columns = ['New release', 'Longest wait before', 'Longest wait during', 'Time to apply'];
  return { tables: [{ caption: 'Milliseconds:', columns, rows }] };
}
