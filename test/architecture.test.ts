import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { describe, expect, test } from 'vitest';
import { REPOSITORY } from './support/cli.ts';

const SOURCE = join(REPOSITORY, 'src');

/** A folder imports only from the rows above it. ARCHITECTURE.md draws the same rows. */
const ROWS = [
  ['base'],
  ['model'],
  ['cel', 'detectors'],
  ['compiler', 'engine'],
  ['release'],
  ['evidence'],
  ['review', 'runtime'],
  ['guardrails'],
  ['agents', 'gateway', 'notifications'],
  ['server', 'github-action', 'client', 'console'],
  ['cli', 'alert-logger'],
  ['library.ts'],
  ['index.ts'],
];

/** What runs in a node. None of it may need what runs in a pull request. */
const NODE_WING = ['runtime', 'guardrails', 'agents', 'gateway', 'notifications', 'server'];

const folderOf = (file) => file.split('/')[0];
const rowOf = (file) => ROWS.findIndex((row) => row.includes(folderOf(file)));

function breaksDirection(from, to) {
  if (folderOf(from) === folderOf(to)) return false;
  if (NODE_WING.includes(folderOf(from)) && folderOf(to) === 'review') return true;
  return rowOf(to) >= rowOf(from);
}

function findCycle(edges) {
  const targets = new Map();
  for (const [from, to] of edges) targets.set(from, [...(targets.get(from) ?? []), to]);
  const cleared = new Set();
  const visit = (node, trail) => {
    if (trail.includes(node)) return [...trail.slice(trail.indexOf(node)), node];
    if (cleared.has(node)) return undefined;
    for (const next of targets.get(node) ?? []) {
      const cycle = visit(next, [...trail, node]);
      if (cycle) return cycle;
    }
    cleared.add(node);
    return undefined;
  };
  return [...targets.keys()].map((node) => visit(node, [])).find(Boolean);
}

const files = readdirSync(SOURCE, { recursive: true })
  .map((file) => file.replaceAll(sep, '/'))
  .filter((file) => /\.tsx?$/.test(file));
const textOf = (file) => readFileSync(join(SOURCE, file), 'utf8');
const imports = files.flatMap((file) =>
  [...textOf(file).matchAll(/(?:from|import)\s*\(?\s*'(\.[^']+)'/g)].map(([, target]) => [
    file,
    posix.join(posix.dirname(file), target),
  ]),
);

describe('the guards themselves', () => {
  test.each([
    ['model/a.ts', 'cel/b.ts', true],
    ['engine/a.ts', 'compiler/b.ts', true],
    ['compiler/a.ts', 'release/b.ts', true],
    ['release/a.ts', 'server/b.ts', true],
    ['detectors/a.ts', 'engine/b.ts', true],
    ['review/a.ts', 'runtime/b.ts', true],
    ['gateway/a.ts', 'notifications/b.ts', true],
    ['server/a.ts', 'review/b.ts', true],
    ['runtime/fleet/a.ts', 'release/b.ts', false],
    ['cli/a.ts', 'server/b.ts', false],
  ])('%s importing %s is forbidden: %s', (from, to, forbidden) => {
    expect(breaksDirection(from, to)).toBe(forbidden);
  });

  test('see a cycle', () => {
    const edges = ['ab', 'bc', 'cb'].map((edge) => [...edge]);
    expect(findCycle(edges)).toEqual(['b', 'c', 'b']);
  });

  test('see static and dynamic imports', () => {
    expect(imports).toContainEqual(['library.ts', 'engine/engine.ts']);
    expect(imports).toContainEqual(['cli/project/build.ts', 'cli/compile.ts']);
  });
});

test('every folder has a row', () => {
  expect(files.filter((file) => rowOf(file) < 0)).toEqual([]);
});

test('imports point one way', () => {
  expect(imports.filter(([from, to]) => breaksDirection(from, to))).toEqual([]);
});

test('no files import each other in a cycle', () => {
  expect(findCycle(imports)).toBeUndefined();
});

test.each(['runtime', 'guardrails', 'notifications'])(
  'the subfolders of %s do not import each other in a cycle',
  (folder) => {
    const edges = imports
      .filter((edge) => edge.every((file) => folderOf(file) === folder))
      .map((edge) => edge.map((file) => file.split('/')[1]))
      .filter(([from, to]) => from !== to);
    expect(edges).not.toEqual([]);
    expect(findCycle(edges)).toBeUndefined();
  },
);

test('every file is named for its job', () => {
  expect(files.filter((file) => /\b(utils?|helpers?|common|manager)\b/.test(file))).toEqual([]);
});

test('git runs in one place, and so does an MCP server', () => {
  const startsProcesses = /'(simple-git|node:child_process)'/;
  expect(files.filter((file) => startsProcesses.test(textOf(file))).sort()).toEqual([
    'agents/mcp/stdio/server-process.ts',
    'base/git/process.ts',
  ]);
});

test('nothing turns text into code', () => {
  const runsText = /(?<![.\w])eval\(|new Function\b(?!`)|'node:vm'/;
  expect(files.filter((file) => runsText.test(textOf(file)))).toEqual([]);
});

/** The build copies both into the console, and the first into `bylaw/client`. */
const SELF_CONTAINED = ['base/sse.ts', 'model/policy/fails-closed.ts'];

test.each(SELF_CONTAINED)('%s imports nothing', (file) => {
  expect(textOf(file)).not.toMatch(/\bimport\b|\bfrom '/);
});

test('the console takes only types and those files from the rest, and nothing imports it', () => {
  const inConsole = (file) => folderOf(file) === 'console';
  const valuesFromOutside = files
    .filter(inConsole)
    .flatMap((file) =>
      [...textOf(file).matchAll(/^import (?!type )[^;]*'(\.[^']+)';/gm)]
        .map(([, target]) => posix.join(posix.dirname(file), target))
        .filter((target) => !inConsole(target) && !SELF_CONTAINED.includes(target)),
    );
  expect(valuesFromOutside).toEqual([]);
  expect(imports.filter(([from, to]) => inConsole(to) && !inConsole(from))).toEqual([]);
});
