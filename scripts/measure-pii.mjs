// Scores the built package on labelled text. docs/agents/pii.md has the method.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { compileProject } from '../dist/compiler/compile-project.js';
import { createEngine } from '../dist/engine/engine.js';

const POLICY =
  'apiVersion: bylaw/v1\nkind: Policy\nname: pii\ncheck: { type: pii }\naction: mask\n';
const PLACEHOLDER = /\[[A-Z_]+\]/g;

async function maskingEngine() {
  const folder = mkdtempSync(join(tmpdir(), 'bylaw-pii-'));
  mkdirSync(join(folder, 'policies'));
  writeFileSync(join(folder, 'policies/pii.yaml'), POLICY);
  const { snapshot } = await compileProject(folder);
  rmSync(folder, { recursive: true });
  return createEngine(snapshot);
}

/** The ranges of `text` that became placeholders, found by lining up what is left of it. */
function maskedRanges(text, masked) {
  const kept = masked.split(PLACEHOLDER).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const { indices } = new RegExp(`^${kept.join('(.+?)')}$`, 'sd').exec(text);
  return masked.match(PLACEHOLDER)?.map((label, at) => [...indices[at + 1], label]) ?? [];
}

/** A span counts when none of its letters or digits is left. Its offsets are in code points. */
function judge(text, ranges, { type, start, end }) {
  const [from, to] = [start, end].map((at) => [...text].slice(0, at).join('').length);
  const labels = [...text.slice(from, to).matchAll(/[\p{L}\p{N}]/gu)].map(
    ({ index }) =>
      ranges.find(([first, last]) => first <= from + index && from + index < last)?.[2],
  );
  const named = labels.every((label) => label === `[${type.toUpperCase()}]`);
  return { masked: labels.every(Boolean), named };
}

function score(engine, rows, showErrors) {
  const counts = new Map();
  const count = (name, hit) => {
    const [hits, total] = counts.get(name) ?? [0, 0];
    counts.set(name, [hits + Number(hit), total + 1]);
  };
  for (const { text, spans } of rows) {
    const { input = text } = engine.enforce({ input: text });
    const results = spans.map((span) => judge(text, maskedRanges(text, input), span));
    for (const [at, { masked, named }] of results.entries()) {
      count(`\`${spans[at].type}\` masked`, masked);
      count('All spans masked', masked);
      count('All spans masked as their own type', named);
    }
    if (spans.length === 0) count('Rows with no span that changed', input !== text);
    const isWrong = spans.length === 0 ? input !== text : results.some(({ named }) => !named);
    if (showErrors && isWrong) console.error(JSON.stringify({ text, input }));
  }
  return counts;
}

const options = { errors: { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
if (positionals.length !== 1) {
  console.error('usage: node scripts/measure-pii.mjs FILE.jsonl [--errors]');
  process.exit(2);
}
const lines = readFileSync(positionals[0], 'utf8')
  .split('\n')
  .filter((line) => line.trim());
const rows = lines.map((line) => JSON.parse(line));
const engine = await maskingEngine();
const half = (parity) => rows.filter((_, at) => at % 2 === parity);
// Errors are shown for the first half alone, so that the second stays a fair test.
const columns = [
  score(engine, half(0), values.errors),
  score(engine, half(1)),
  score(engine, rows),
];
const cell = ([hits, total] = [0, 0]) =>
  total === 0 ? 'none' : `${hits} of ${total} (${((100 * hits) / total).toFixed(1)}%)`;
console.log('| | Development half | Held-out half | Both |\n| --- | --- | --- | --- |');
for (const name of [...columns[2].keys()].sort((left, right) => left.localeCompare(right))) {
  console.log(`| ${name} | ${columns.map((counts) => cell(counts.get(name))).join(' | ')} |`);
}
