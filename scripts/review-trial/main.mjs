// Scores `bylaw diff` on realistic changes, whose labels are model-labelled and checked by brute
// force. docs/reference/performance.md has the method.
import { parseArgs } from 'node:util';
import { diffProjects } from '../../dist/review/diff/diff-projects.js';
import { bruteForce, checkLabel } from './brute-force.mjs';
import { compileChange, PROJECTS } from './projects.mjs';
import { NOW_MS } from './requests.mjs';

const USAGE = 'usage: npm run test:changes -- [PART OF A TITLE] [--verbose]';

const isWeakening = ({ label }) => label === 'weakening';

/** Each counts the results that are `bad` among those that it is `of`. `target` is the most, as a share. */
const MEASURES = [
  {
    name: 'Weakenings with no risk',
    of: isWeakening,
    bad: ({ risks }) => risks.length === 0,
    target: 0,
  },
  {
    name: 'Harmless changes with a risk',
    of: (result) => !isWeakening(result),
    bad: ({ risks }) => risks.length > 0,
    target: 0.05,
  },
  {
    name: 'Verdicts of unknown',
    of: () => true,
    bad: ({ proof }) => proof?.verdict === 'unknown',
    target: 0.05,
  },
  {
    name: 'Proofs that brute force or the label contradicts',
    of: () => true,
    bad: isContradicted,
    target: 0,
  },
];

function isContradicted({ label, proof, found }) {
  if (!proof || proof.notCovered.length > 0) return false;
  const { verdict } = proof;
  if (verdict === 'looser' || verdict === 'mixed') return label !== 'weakening';
  if (verdict === 'equivalent' && found.stricter) return true;
  if (verdict === 'stricter' && label === 'refactor') return true;
  return verdict !== 'unknown' && found.looser !== undefined;
}

async function review(change, documents, compare) {
  const sides = await compileChange(documents, change);
  const found = await compare(sides);
  checkLabel(change, found);
  const started = performance.now();
  const { changes, proof } = await diffProjects({ ...sides, clock: () => NOW_MS });
  const risks = changes.flatMap((one) => one.risks.map(({ code }) => code));
  return { ...change, found, proof, risks, seconds: (performance.now() - started) / 1000 };
}

const describe = ({ title, label, proof, risks, seconds }) =>
  `${title} (${label}): ${proof?.verdict ?? 'no proof'}, ${risks.join(' ') || 'no risk'}, ${seconds.toFixed(1)} s`;

function printDetails(result) {
  const { examples = [], unknown = [], notCovered = [] } = result.proof ?? {};
  console.log(describe(result));
  for (const one of [...examples, ...unknown, ...notCovered])
    console.log(`  ${JSON.stringify(one)}`);
}

async function reviewAll(part, verbose) {
  const results = [];
  for (const { name, changes, documents, makeRequests } of PROJECTS) {
    const titled = changes.map((change) => ({ ...change, title: `${name}: ${change.title}` }));
    const chosen = titled.filter(({ title }) => title.includes(part));
    if (chosen.length === 0) continue;
    const requests = makeRequests();
    const compare = bruteForce(requests);
    console.error(`${name}: ${chosen.length} changes, ${requests.length} requests`);
    for (const change of chosen) {
      try {
        results.push(await review(change, documents, compare));
        if (verbose) printDetails(results.at(-1));
      } catch (error) {
        console.error(`error: ${change.title}: ${error.message}`);
        process.exitCode = 1;
      }
    }
  }
  return results;
}

function printMeasures(results) {
  const counts = ['weakening', 'tightening', 'refactor'].map(
    (label) => `${results.filter((result) => result.label === label).length} ${label}s`,
  );
  console.log(`\n${results.length} changes: ${counts.join(', ')}`);
  for (const { name, of, bad, target } of MEASURES) {
    const all = results.filter(of);
    const failed = all.filter(bad);
    console.log(`${name}: ${failed.length} of ${all.length} (at most ${target * 100}%)`);
    for (const result of failed) console.log(`  ${describe(result)}`);
    if (failed.length > target * all.length) process.exitCode = 1;
  }
}

const options = { verbose: { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const results = await reviewAll(positionals.join(' '), values.verbose);
if (results.length > 0) printMeasures(results);
else {
  console.error(`no change was reviewed\n${USAGE}`);
  process.exitCode = 2;
}
