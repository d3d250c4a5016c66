import { compileCondition, declaredVariables } from '../../dist/cel/compile.js';
import { Frame } from '../../dist/cel/frame.js';
import { Linker } from '../../dist/cel/link.js';
import { ENFORCE_VARIABLES } from '../../dist/model/policy/variables.js';
import { celJsTest, plainTest } from '../contenders/libraries.mjs';
import { figure } from '../harness/report.mjs';
import { inProcessRunner, secondsPerPass } from '../harness/rounds.mjs';
import { RULE_SETS } from '../harness/rules.mjs';
import { checkDecisions, everyWorkload } from '../harness/workload.mjs';

export const title = 'One expression';
export const tools = [];

const FULL = { warmUpSeconds: 0.15, roundSeconds: 0.04, rounds: 9, budgetSeconds: 1 };
const QUICK = { warmUpSeconds: 0.03, roundSeconds: 0.01, rounds: 1, budgetSeconds: 1 };

function contendersFor(rules) {
  const linker = new Linker();
  const link = ({ kind, n }) =>
    linker.condition(compileCondition(kind.cel(n), declaredVariables(ENFORCE_VARIABLES)).lowered);
  return [
    { name: 'Bylaw', tests: rules.map(link), prepare: (request) => new Frame(request) },
    { name: 'Plain JavaScript', tests: rules.map(plainTest), prepare: (request) => request },
    { name: 'cel-js', tests: rules.map(celJsTest), prepare: (request) => request },
  ];
}

function countTrue({ tests, prepare }, requests) {
  let count = 0;
  for (const request of requests) {
    const variables = prepare(request);
    for (const test of tests) if (test(variables) === true) count++;
  }
  return count;
}

/** The rules of one kind, with a runner for each contender. */
async function prepareCase(workload, kind) {
  const { requests } = workload;
  const rules = workload.rules.filter((rule) => rule.kind === kind);
  const names = new Set(rules.map(({ name }) => name));
  const expected = workload.expected.map((violated) => violated.filter((name) => names.has(name)));
  const runners = [];
  for (const contender of contendersFor(rules)) {
    const { name, tests, prepare } = contender;
    const decide = (request) =>
      rules.filter((_, index) => tests[index](prepare(request))).map((rule) => rule.name);
    await checkDecisions({ name, decide }, { ...workload, expected });
    runners.push(inProcessRunner(() => countTrue(contender, requests), expected.flat().length));
  }
  return { source: kind.cel(rules[0].n), evaluations: rules.length * requests.length, runners };
}

export async function run({ quick }) {
  const cases = [];
  for (const workload of everyWorkload([1000])) {
    for (const kind of RULE_SETS[workload.set]) cases.push(await prepareCase(workload, kind));
  }
  // All are warmed up before any is timed, so that V8 does not favour the kind it saw first.
  const runners = cases.flatMap((entry) => entry.runners);
  const seconds = await secondsPerPass(runners, quick ? QUICK : FULL);
  const rows = cases.map((entry) => [
    `\`${entry.source}\``,
    ...entry.runners.map((runner) =>
      figure((seconds[runners.indexOf(runner)] * 1e9) / entry.evaluations),
    ),
  ]);
  const table = {
    caption: 'Nanoseconds an evaluation:',
    columns: ['Expression', 'Bylaw', 'Plain JavaScript', 'cel-js'],
    rows,
  };
  return { peers: ['@marcbachmann/cel-js'], tables: [table] };
}
