import { bylaw, writeProject } from '../contenders/bylaw.mjs';
import { runCommand } from '../harness/processes.mjs';
import { figure, progress, whole } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';
import { RULE_SETS } from '../harness/rules.mjs';
import { everyWorkload } from '../harness/workload.mjs';

export const title = 'Proving a change';
export const tools = [];

/** For each kind of rule, gives one from the middle of the set a constant that no other has. */
function conditionChanges({ set, size, rules }) {
  return RULE_SETS[set].map((kind) => {
    const at = rules.findIndex((rule) => rule.n >= size / 2 && rule.kind === kind);
    // The first rule of the mixed set blocks all that its higher cost limits do.
    const isCovered = kind === RULE_SETS.mixed[0];
    return {
      rules: rules.with(at, { ...rules[at], n: at + size }),
      verdict: isCovered ? 'equivalent' : 'mixed',
    };
  });
}

const messageChange = ({ rules }) => ({
  rules: rules.with(0, { ...rules[0], message: 'This call is not allowed' }),
  verdict: 'equivalent',
});

/** Throws unless the proof has the verdict that the change should have. */
async function measure(base, { rules, verdict }, scratch) {
  const diff = bylaw('diff', writeProject({ rules }, scratch), '--base', base, '--format', 'json');
  const measurements = [[...diff, '--no-proof'], diff].map(
    (command) => () => runCommand(command, { watchMemory: true }),
  );
  const samples = await interleave(measurements, { rounds: 1, budgetSeconds: 8 });
  const wrong = samples[1].find(({ output }) => !output.match(`"verdict": ?"${verdict}"`));
  if (wrong) throw new Error(`expected the verdict ${verdict}:\n${wrong.output}`);
  const [without, proved] = samples.map((runs) => ({
    seconds: median(runs.map(({ seconds }) => seconds)),
    megabytes: Math.max(...runs.map(({ peakMegabytes }) => peakMegabytes)),
  }));
  return { without, proved, added: proved.seconds - without.seconds };
}

const formatAdded = (seconds) => Math.max(seconds, 0).toFixed(2);

/** The time is that of the change to which the proof adds most, and the memory is the highest. */
function worstOf(results) {
  const [{ without, added }] = results.toSorted((left, right) => right.added - left.added);
  const peak = (side) => whole(Math.max(...results.map((result) => result[side].megabytes)));
  return [figure(without.seconds), formatAdded(added), peak('without'), peak('proved')];
}

export async function run({ quick, scratch }) {
  const rows = [];
  for (const workload of everyWorkload(quick ? [100] : [100, 10_000])) {
    progress(`proof: ${workload.label}`);
    const base = writeProject(workload, scratch);
    const results = [];
    for (const change of conditionChanges(workload))
      results.push(await measure(base, change, scratch));
    const { added } = await measure(base, messageChange(workload), scratch);
    rows.push([workload.set, whole(workload.size), ...worstOf(results), formatAdded(added)]);
  }
  const ofCondition = ['Without s', 'Added s', 'Without MB', 'With MB'];
  const columns = ['Rules', 'Policies', ...ofCondition, 'Added s, for a message'];
  return { tables: [{ columns, rows }] };
}
