import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileProject } from '../../dist/compiler/compile-project.js';
import { createEngine } from '../../dist/engine/engine.js';
import { figure } from '../harness/report.mjs';
import { inProcessRunner, secondsPerPass } from '../harness/rounds.mjs';

export const title = 'Scanning for personal data';
export const tools = [];

const MEGABYTE = 1024 * 1024;
const POLICY =
  'apiVersion: bylaw/v1\nkind: Policy\nname: pii\ncheck: { type: pii }\naction: mask\n';
/** None of them holds a finding. The prose has a digit, or most detectors would not run. */
const TEXTS = {
  Prose: 'On 3 May the committee met again, and agreed to publish the report before the summer. ',
  Digits: '1234567890',
  'Digits and spaces': '1 2 3 4 5 6 7 8 9 ',
  'Near cards': '4111 1111 1111 1112, ',
  'Near IBANs': 'DE89 3704 0044 0532 0130 01, ',
  'Near addresses': 'first.last@example ',
  'Near IP addresses': '10.20.30.400 ab:cd:ef:12 ',
  'Near phone numbers': 'phone +49 30 12, ',
};

const filled = (unit, size) => unit.repeat(Math.floor(size / unit.length));

export async function run({ quick, scratch }) {
  mkdirSync(join(scratch, 'policies'));
  writeFileSync(join(scratch, 'policies/pii.yaml'), POLICY);
  const engine = await createEngine((await compileProject(scratch)).snapshot);
  const runnerOf = (input) => inProcessRunner(() => engine.enforce({ input }).violations.length, 0);
  const runners = Object.values(TEXTS).flatMap((unit) =>
    [MEGABYTE, MEGABYTE / 4].map((size) => runnerOf(filled(unit, size))),
  );
  const schedule = {
    warmUpSeconds: 0.05,
    roundSeconds: 0.03,
    rounds: quick ? 1 : 5,
    budgetSeconds: 1,
  };
  const seconds = await secondsPerPass(runners, schedule);
  const results = Object.keys(TEXTS).map((name, at) => {
    const [whole, quarter] = seconds.slice(2 * at);
    return { name, ms: whole * 1000, ratio: whole / seconds[0], growth: whole / quarter };
  });
  const rows = results.map(({ name, ms, ratio, growth }) => [
    name,
    ...[ms, ratio, growth].map(figure),
  ]);
  return {
    tables: [{ columns: ['1 MB of', 'Milliseconds', '÷ prose', '÷ 256 KB of the same'], rows }],
  };
}
