import { expect, test } from 'vitest';
import { compileBase } from '../../../src/review/base/compile-base.ts';
import { diffProjects } from '../../../src/review/diff/diff-projects.ts';
import { bylaw } from '../../support/cli.ts';
import {
  compiledProject,
  invariant,
  policy,
  variable,
  writeProject,
} from '../../support/project.ts';

const CAP = policy('cap', { when: 'cost > 1' });
const dear = (fields = {}) => invariant('dear', 'cost > 5', 'block', fields);
const readingMost = (value, fields = {}) => [
  variable('most', { value }),
  variable('is_dear', { expression: 'cost > variables.most' }),
  dear({ when: 'variables.is_dear', ...fields }),
];

async function invariantChanges(before, after) {
  const base = await compileBase('.', writeProject([CAP, ...before]));
  const { changes } = await diffProjects({ ...base, head: await compiledProject([CAP, ...after]) });
  return changes
    .filter(({ kind }) => kind === 'Invariant')
    .map(({ name, change, risks }) =>
      [name, change, ...risks.map(({ code, message }) => `${code}: ${message}`)].join(' '),
    );
}

const EDITED = 'dear changed invariant-changed: is changed, so it may promise less';
const REMOVED = 'dear removed invariant-changed: is removed, so it is no longer proved';
const THROUGH_MOST = 'invariant-changed: reads the changed Variable most, so it may promise less';

test.each([
  ['a removal', [dear()], [], [REMOVED]],
  ['another condition', [dear()], [dear({ when: 'cost > 50' })], [EDITED]],
  ['another decision', [dear()], [dear({ expect: ['warn', 'block'] })], [EDITED]],
  ['another phase', [dear()], [dear({ phase: 'post' })], [EDITED]],
  ['a variable that it reads', readingMost(5), readingMost(50), [`dear changed ${THROUGH_MOST}`]],
  [
    'a rename that hides a changed variable',
    readingMost(5),
    readingMost(50, { name: 'costly' }),
    [`costly added ${THROUGH_MOST}`, 'dear removed'],
  ],
  [
    'a rename with an edit',
    [dear()],
    [dear({ name: 'costly', when: 'cost > 50' })],
    ['costly added', REMOVED],
  ],
  [
    'a removal from a base that does not compile',
    [dear(), policy('bad', { when: '(' })],
    [],
    [REMOVED],
  ],
])('%s is a risk', async (_, before, after, expected) => {
  expect(await invariantChanges(before, after)).toEqual(expected);
});

test.each([
  ['a new one', [], [dear()], ['dear added']],
  ['a rename', [dear()], [dear({ name: 'costly' })], ['costly added', 'dear removed']],
  ['a description', [dear()], [dear({ description: 'Why' })], ['dear changed']],
  ['moving its parts into variables', [dear()], readingMost(5), ['dear changed']],
  ['another spelling', [dear()], [dear({ when: '(cost>5)', expect: ['block'], phase: 'pre' })], []],
])('%s is no risk', async (_, before, after, expected) => {
  expect(await invariantChanges(before, after)).toEqual(expected);
});

test('bylaw diff shows the change at its line', async () => {
  const cwd = writeProject([dear({ when: 'cost > 50' }), CAP]);
  const { stdout } = await bylaw(['diff', '--base', writeProject([dear(), CAP])], { cwd });
  expect(stdout).toContain('! Invariant dear is changed, so it may promise less');
  expect(stdout).toContain(
    '~ Invariant dear changed (policies/main.yaml:4)\n      when: cost > 5 → cost > 50',
  );
});
