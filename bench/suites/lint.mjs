import { bylaw, bylawEngine, writeProject } from '../contenders/bylaw.mjs';
import {
  CERBOS,
  CERBOS_PACKAGE,
  cerbosEnvironment,
  startCerbos,
  writeCerbosPolicies,
} from '../contenders/cerbos.mjs';
import { runCommand } from '../harness/processes.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';
import { checkDecisions, makeWorkload } from '../harness/workload.mjs';

export const title = 'Lint';
export const tools = ['taskset'];

/** Neither command decides anything, so this shows that their inputs mean the same. */
async function checkSameRules(workload, scratch) {
  await checkDecisions(await bylawEngine(workload, scratch), workload);
  const cerbos = await startCerbos(workload, scratch);
  await checkDecisions(cerbos, workload);
  await cerbos.stop();
}

function measurementsFor(workload, scratch) {
  const lint = bylaw('lint', writeProject(workload, scratch));
  const compile = [CERBOS, 'compile', '--skip-tests', writeCerbosPolicies(workload, scratch)];
  return [
    () => runCommand(lint, { watchMemory: true }),
    () => runCommand(compile, { watchMemory: true, env: cerbosEnvironment(scratch) }),
  ];
}

const summarise = (runs) => ({
  seconds: median(runs.map(({ seconds }) => seconds)),
  megabytes: median(runs.map(({ peakMegabytes }) => peakMegabytes)),
});

export async function run({ quick, scratch }) {
  const sizes = quick ? [1000] : [1000, 10_000];
  const workloads = sizes.map((size) => makeWorkload('mixed', size));
  progress(`lint: ${sizes.map(whole).join(' and ')} policies`);
  await checkSameRules(quick ? makeWorkload('mixed', 100) : workloads[0], scratch);
  const measurements = workloads.flatMap((workload) => measurementsFor(workload, scratch));
  const samples = await interleave(measurements, { rounds: quick ? 1 : 5, budgetSeconds: 8 });
  const results = samples.map(summarise);
  const rows = sizes.map((size, at) => {
    const both = results.slice(2 * at, 2 * at + 2);
    return [
      whole(size),
      ...both.map(({ seconds }) => figure(seconds)),
      ...both.map(({ megabytes }) => whole(megabytes)),
    ];
  });
  return {
    peers: [CERBOS_PACKAGE],
    tables: [{ columns: ['Policies', 'Bylaw s', 'Cerbos s', 'Bylaw MB', 'Cerbos MB'], rows }],
  };
}
