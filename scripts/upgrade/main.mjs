// `npm run try:upgrade`: three nodes of the first release on one PostgreSQL are replaced, one by one
// and under the soak's traffic, by nodes of this checkout. upgrade.mjs tells the story, and
// checks.mjs says what must be true at its end.
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { perform } from '../../examples/shared/stage.mjs';
import { judgeUpgrade } from './checks.mjs';
import { buildFirstRelease, COMMIT, firstReleaseIn } from './first-release.mjs';
import { upgrade } from './upgrade.mjs';

const USAGE = `usage: npm run try:upgrade -- [--built FOLDER] [--keep FILE]
  --built  a checkout of ${COMMIT} after "npm ci". Without it, one is installed from npm
  --keep   where to write the evidence, as JSON`;

async function run(stage, { built, keep }) {
  const first = firstReleaseIn(built ?? (await buildFirstRelease(stage)));
  const evidence = await upgrade(stage, first);
  if (keep) writeFileSync(keep, JSON.stringify(evidence));
  const verdicts = judgeUpgrade(evidence);
  console.log();
  for (const { title, problems, figures } of verdicts) {
    console.log(`${problems.length > 0 ? 'FAILED' : 'held  '}  ${title}: ${figures.join('; ')}`);
    for (const problem of problems.slice(0, 10)) console.log(`          ${problem}`);
  }
  const failed = verdicts.filter(({ problems }) => problems.length > 0);
  if (failed.length > 0) throw new Error(`${failed.length} of its checks did not hold`);
}

let options;
try {
  const text = { type: 'string' };
  options = parseArgs({ options: { built: text, keep: text, help: { type: 'boolean' } } }).values;
} catch (error) {
  console.error(`try:upgrade: ${error.message}\n${USAGE}`);
  process.exit(2);
}
if (options.help) console.log(USAGE);
else await perform('upgrade', (stage) => run(stage, options));
