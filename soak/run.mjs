// `npm run soak`: three nodes on one PostgreSQL, under traffic and faults. soak/README.md has the method.
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { replaceBlock } from '../bench/harness/report.mjs';
import { perform } from '../examples/shared/stage.mjs';
import { judge } from './checks/checks.mjs';
import { formatHeadline, formatReport } from './report.mjs';
import { soak } from './soak.mjs';

const NUMBERS = {
  seconds: { least: 10, most: 3600, byDefault: 180 },
  rate: { least: 1, most: 100, byDefault: 15 },
  seed: { least: 0, most: 2 ** 31, byDefault: randomInt(1_000_000) },
};

const USAGE = `usage: npm run soak -- ${Object.keys(NUMBERS)
  .map((name) => `[--${name} N]`)
  .join(' ')} [--skip-waits] [--keep FILE] [--write]`;

function readNumber(values, name) {
  const { least, most, byDefault } = NUMBERS[name];
  const number = Number(values[name] ?? byDefault);
  if (Number.isInteger(number) && number >= least && number <= most) return number;
  throw new Error(`--${name} takes a whole number from ${least} to ${most}`);
}

function readArguments() {
  const texts = [...Object.keys(NUMBERS), 'keep'].map((name) => [name, { type: 'string' }]);
  const flag = { type: 'boolean' };
  const { values } = parseArgs({
    options: { ...Object.fromEntries(texts), 'skip-waits': flag, write: flag, help: flag },
  });
  const [seconds, rate, seed] = Object.keys(NUMBERS).map((name) => readNumber(values, name));
  const skipWaits = values['skip-waits'];
  if (values.write && (seconds < NUMBERS.seconds.byDefault || skipWaits)) {
    throw new Error(`--write needs the real clock, and ${NUMBERS.seconds.byDefault} s or more`);
  }
  return { ...values, settings: { seconds, rate, seed, skipWaits } };
}

async function run(stage, { settings, keep, write }) {
  console.log(`Seed ${settings.seed}`);
  const evidence = await soak(stage, settings);
  if (keep) writeFileSync(keep, JSON.stringify(evidence));
  const verdicts = judge(evidence);
  const report = formatReport(evidence, verdicts);
  console.log(`\n${report}`);
  const failed = verdicts.filter(({ problems }) => problems.length > 0);
  for (const { title, problems } of failed) {
    console.log(`\nFAILED: ${title} (${problems.length})`);
    for (const problem of problems.slice(0, 10)) console.log(`  ${problem}`);
  }
  if (failed.length > 0) throw new Error(`${failed.length} of its checks did not hold`);
  if (!write) return;
  replaceBlock('soak/README.md', 'soak', 'Figures', report);
  replaceBlock('docs/operate/reliability.md', 'soak', 'Result', formatHeadline(evidence, verdicts));
}

let options;
try {
  options = readArguments();
} catch (error) {
  console.error(`soak: ${error.message}\n${USAGE}`);
  process.exit(2);
}
if (options.help) console.log(USAGE);
else await perform('soak', (stage) => run(stage, options));
