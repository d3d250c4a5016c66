import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bylaw, createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { onLoadCore, runCommand } from '../harness/processes.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { makeWorkload } from '../harness/workload.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'Exporting and verifying the audit trail';
export const tools = ['wrk', 'taskset'];

const MILLION = 1_000_000;
const DECISIONS_A_ROUND = 50_000;
const SETTINGS = `apiVersion: bylaw/v1
kind: Settings
name: settings
audit: { decisions: sync }
`;

async function decide(node, { requests }, count, scratch) {
  const runPasses = wrkRunner(node, requests, scratch);
  for (let left = count; left > 0; left -= DECISIONS_A_ROUND) {
    await runPasses(Math.ceil(Math.min(left, DECISIONS_A_ROUND) / requests.length));
  }
}

function requireIntact(verdict, records) {
  if (verdict.ok && verdict.recordsVerified >= records) return;
  throw new Error(`${whole(records)} records did not verify: ${JSON.stringify(verdict)}`);
}

async function get({ origin, headers: { authorization } }, path) {
  return (await fetch(origin + path, { headers: { authorization } })).json();
}

async function verifyOnNode(node, records) {
  const started = performance.now();
  requireIntact(await get(node, '/v1/audit/verify'), records);
  return (performance.now() - started) / 1000;
}

async function measure(node, records, scratch) {
  const [file, trust] = [join(scratch, 'bundle.json'), join(scratch, 'node.pub')];
  writeFileSync(trust, (await get(node, '/v1/audit/keys')).items[0].publicKey);
  const env = { BYLAW_TOKEN: node.headers.authorization.replace('Bearer ', '') };
  const audit = (...args) =>
    runCommand(onLoadCore(bylaw('audit', ...args)), { env, watchMemory: true });
  const exported = await audit('export', '--node', node.origin, '--out', file);
  const verified = await audit('verify', file, '--trust', trust, '--format', 'json');
  requireIntact(JSON.parse(verified.output.slice(verified.output.indexOf('{'))), records);
  const fileMegabytes = statSync(file).size / 1e6;
  rmSync(file);
  const seconds = await verifyOnNode(node, records);
  const steps = {
    '`bylaw audit export`': exported,
    '`bylaw audit verify`': verified,
    '`GET /v1/audit/verify`': { seconds, peakMegabytes: node.peakMegabytes() },
  };
  return { records, fileMegabytes, steps };
}

export async function run({ quick, scratch }) {
  const workload = makeWorkload('mixed', 100);
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject(workload, scratch, SETTINGS));
  const node = await startNode(registry, scratch);
  const results = [];
  for (const records of quick ? [5000, 30_000] : [MILLION / 10, MILLION]) {
    progress(`evidence: ${whole(records)} records`);
    await decide(node, workload, records - (results.at(-1)?.records ?? 0), scratch);
    results.push(await measure(node, records, scratch));
  }
  const [small, large] = results;
  const rows = Object.entries(large.steps).map(([step, { seconds, peakMegabytes }]) => [
    step,
    figure(seconds),
    ...[peakMegabytes, small.steps[step].peakMegabytes].map(whole),
  ]);
  const size = `${whole(large.records)} records, in a bundle of ${whole(large.fileMegabytes)} MB.`;
  const columns = ['Step', 'Seconds', 'Peak MB', `Peak MB at ${whole(small.records)}`];
  return {
    tables: [{ caption: `${size} The route's memory is the node's peak so far.`, columns, rows }],
  };
}
