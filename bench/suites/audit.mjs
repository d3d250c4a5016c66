import { checkTrail, createRegistry, startNode, writeProject } from '../contenders/bylaw.mjs';
import { startFloor } from '../contenders/floor.mjs';
import { figure, progress } from '../harness/report.mjs';
import { secondsPerPass } from '../harness/rounds.mjs';
import { checkDecisions, makeWorkload } from '../harness/workload.mjs';
import { wrkRunner } from '../harness/wrk.mjs';

export const title = 'Recording decisions';
export const tools = ['wrk', 'taskset'];

const MODES = ['off', 'sync', 'async'];
const FULL = { warmUpSeconds: 2, roundSeconds: 0.3, rounds: 15, budgetSeconds: 5 };
const QUICK = { warmUpSeconds: 0.5, roundSeconds: 0.2, rounds: 1, budgetSeconds: 1 };

async function startInMode(mode, workload, scratch) {
  const settings = `{ apiVersion: bylaw/v1, kind: Settings, name: settings, audit: { decisions: '${mode}' } }`;
  const registry = await createRegistry(scratch);
  await registry.publish(writeProject(workload, scratch, settings));
  return startNode(registry, scratch);
}

export async function run({ quick, scratch }) {
  progress('audit: 100 mixed policies');
  const workload = makeWorkload('mixed', 100);
  const { requests } = workload;
  const nodes = await Promise.all(MODES.map((mode) => startInMode(mode, workload, scratch)));
  for (const node of nodes) await checkDecisions(node, workload);
  const runners = [await startFloor(), ...nodes].map((server) =>
    wrkRunner(server, requests, scratch),
  );
  const seconds = await secondsPerPass(runners, quick ? QUICK : FULL);
  const [floor, ...rates] = seconds.map((pass) => requests.length / pass);
  for (const node of nodes.slice(1)) await checkTrail(node, requests.length);
  const table = {
    columns: ['audit.decisions', 'A second', '÷ floor'],
    rows: MODES.map((mode, at) => [mode, ...[rates[at], rates[at] / floor].map(figure)]),
  };
  return { tables: [table] };
}
