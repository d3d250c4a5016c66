import { bylawEngine } from '../contenders/bylaw.mjs';
import { cedarWasm, celJs, jsonRulesEngine, plainJavaScript } from '../contenders/libraries.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { decisionRunner, secondsPerPass } from '../harness/rounds.mjs';
import { checkDecisions, everyWorkload } from '../harness/workload.mjs';

export const title = 'Decisions in process';
export const tools = [];

const CONTENDERS = [bylawEngine, plainJavaScript, celJs, cedarWasm, jsonRulesEngine];
const FULL = { warmUpSeconds: 0.2, roundSeconds: 0.05, rounds: 7, budgetSeconds: 1 };
const QUICK = { warmUpSeconds: 0.05, roundSeconds: 0.02, rounds: 1, budgetSeconds: 1 };

export async function run({ quick, scratch }) {
  const rows = [];
  let names;
  for (const workload of everyWorkload(quick ? [100] : [100, 1000, 10_000])) {
    progress(`engine: ${workload.label}`);
    const contenders = await Promise.all(CONTENDERS.map((create) => create(workload, scratch)));
    for (const contender of contenders) await checkDecisions(contender, workload);
    const runners = contenders.map((contender) => decisionRunner(contender, workload));
    const seconds = await secondsPerPass(runners, quick ? QUICK : FULL);
    const microseconds = seconds.map((pass) => (pass * 1e6) / workload.requests.length);
    rows.push([workload.set, whole(workload.size), ...microseconds.map(figure)]);
    names = contenders.map(({ name }) => name);
  }
  return {
    peers: ['@marcbachmann/cel-js', '@cedar-policy/cedar-wasm', 'json-rules-engine'],
    tables: [
      { caption: 'Microseconds a request:', columns: ['Rules', 'Policies', ...names], rows },
    ],
  };
}
