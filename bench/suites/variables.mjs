import { bylawEngine } from '../contenders/bylaw.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { decisionRunner, secondsPerPass } from '../harness/rounds.mjs';
import { checkDecisions, randomIntegers } from '../harness/workload.mjs';

export const title = 'Looking up a variable';
export const tools = [];

const SIZES = [10, 100_000];
const REQUESTS = 10_000;
const HIT_EVERY = 5;
const FULL = { warmUpSeconds: 1, roundSeconds: 0.1, rounds: 21, budgetSeconds: 5 };
const QUICK = { warmUpSeconds: 0.2, roundSeconds: 0.05, rounds: 3, budgetSeconds: 1 };

const POLICY = {
  kind: 'Policy',
  name: 'suspended-users',
  when: 'metadata.user in variables.suspended',
  action: 'block',
  failureMode: 'fail_closed',
};

const address = (n) => `user${String(n).padStart(7, '0')}@example.com`;

function makeWorkload(size) {
  const below = randomIntegers();
  const value = Array.from({ length: size }, (_, n) => address(n));
  const users = Array.from({ length: REQUESTS }, (_, index) =>
    index % HIT_EVERY === 0 ? below(size) : size + below(1_000_000),
  );
  return {
    label: `a variable of ${whole(size)} items`,
    rules: [],
    documents: [{ kind: 'Variable', name: 'suspended', value }, POLICY],
    // Through JSON, so that no address is the same string object as the one in the list.
    requests: JSON.parse(JSON.stringify(users.map((n) => ({ metadata: { user: address(n) } })))),
    expected: users.map((n) => (n < size ? [POLICY.name] : [])),
  };
}

export async function run({ quick, scratch }) {
  const runners = [];
  for (const workload of SIZES.map(makeWorkload)) {
    progress(`variables: ${workload.label}`);
    const engine = await bylawEngine(workload, scratch);
    await checkDecisions(engine, workload);
    runners.push(decisionRunner(engine, workload));
  }
  const seconds = await secondsPerPass(runners, quick ? QUICK : FULL);
  const rows = SIZES.map((size, index) => [
    whole(size),
    ...[(seconds[index] * 1e6) / REQUESTS, seconds[index] / seconds[0]].map(figure),
  ]);
  return { tables: [{ columns: ['Items', 'Microseconds a decision', '÷ the smaller'], rows }] };
}
