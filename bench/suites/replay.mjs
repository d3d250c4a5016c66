import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bylaw, writeProject } from '../contenders/bylaw.mjs';
import { inRepository } from '../harness/prerequisites.mjs';
import { onLoadCore, runCommand } from '../harness/processes.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { everyWorkload } from '../harness/workload.mjs';

export const title = 'Replaying requests';
export const tools = ['taskset'];

const MILLION = 1_000_000;
const LINES_A_WRITE = 10_000;

/** Each gives the rules after the change. */
const CHANGES = {
  'One policy removed': ({ rules, expected }) => {
    const [removed] = expected.find((names) => names.length === 1);
    return rules.filter(({ name }) => name !== removed);
  },
  'Every condition edited': ({ rules }) => rules.map((rule) => ({ ...rule, n: rule.n + 1000 })),
};

/** No two lines are equal. */
function writeRequests(file, { requests }, count) {
  writeFileSync(file, '');
  for (let first = 0; first < count; first += LINES_A_WRITE) {
    const lines = Array.from({ length: LINES_A_WRITE }, (_, at) => {
      const request = requests[(first + at) % requests.length];
      return `${JSON.stringify({ ...request, agentId: `call-${first + at}` })}\n`;
    });
    appendFileSync(file, lines.join(''));
  }
}

async function fastestOf(rounds, command) {
  const runs = [];
  while (runs.length < rounds)
    runs.push(await runCommand(onLoadCore(command), { watchMemory: true }));
  return runs.sort((left, right) => left.seconds - right.seconds)[0];
}

/** Throws unless the flips are those that the rules give in plain JavaScript. */
async function replay(workload, rules, { file, count, rounds, scratch }) {
  const { requests, expected } = workload;
  const [base, head] = [workload, { rules }].map((side) => writeProject(side, scratch));
  const flags = ['--replay', file, '--no-proof', '--format', 'json'];
  const command = bylaw('diff', head, '--base', base, ...flags);
  const result = await fastestOf(rounds, command);
  const isBlocked = (request) => rules.some(({ kind, n }) => kind.plain(n)(request));
  const flipped = requests.filter((request, at) => isBlocked(request) !== expected[at].length > 0);
  const flips = (flipped.length * count) / requests.length;
  const counts = new RegExp(`"total": ?${count},\\s*"changed": ?${flips},\\s*"unreplayable": ?0`);
  if (!counts.test(result.output)) throw new Error(`expected ${flips} flips:\n${result.output}`);
  return result;
}

export async function run({ quick, scratch }) {
  const [count, rounds] = quick ? [MILLION / 5, 1] : [MILLION, 2];
  const file = join(scratch, 'requests.jsonl');
  const parse = [process.execPath, inRepository('bench/contenders/parse-lines.mjs'), file];
  const options = { file, count, rounds, scratch };
  const rows = [];
  for (const workload of everyWorkload([100])) {
    progress(`replay: ${whole(count)} requests, ${workload.label}`);
    writeRequests(file, workload, count);
    const floor = (await fastestOf(rounds, parse)).seconds;
    for (const [change, apply] of Object.entries(CHANGES)) {
      const { seconds, peakMegabytes } = await replay(workload, apply(workload), options);
      rows.push([workload.label, change, figure(floor), figure(seconds), whole(peakMegabytes)]);
    }
  }
  const columns = ['Base', 'Change', 'Parse s', 'Replay s', 'Peak MB'];
  return { tables: [{ caption: `${whole(count)} requests:`, columns, rows }] };
}
