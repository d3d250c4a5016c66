import { expect, test } from 'vitest';
import { compileDraft } from '../../../src/compiler/compile-project.ts';
import { changesBetween } from '../../../src/review/diff/changes.ts';
import { renderDiffMarkdown } from '../../../src/review/diff/render-markdown.ts';
import { renderDiffText } from '../../../src/review/diff/render-text.ts';
import { Clearance } from '../../../src/review/diff/risks/clearance.ts';
import { diffOf, provedDiffOf, risksOf } from '../../support/diff.ts';
import { document, LOG_PROVIDERS } from '../../support/dispatch.ts';
import {
  compiledProject,
  exception,
  policy,
  variable,
  writeProject,
} from '../../support/project.ts';

const v = (value) => variable('v', { value });
const guard = (when, fields) => policy('guard', { when, ...fields });
const listed = 'agentId in variables.v';
const many = Array.from({ length: 600 }, (_, n) => `agent-${n}`);

test.each([
  ['a shorter deny list', [guard(listed)], ['a', 'b'], ['a'], 'condition-changed'],
  ['a longer deny list', [guard(listed)], ['a'], ['b', 'a'], undefined],
  ['a shorter, long deny list', [guard(listed)], many, many.slice(1), 'condition-changed'],
  ['a longer, long deny list', [guard(listed)], many.slice(1), many, undefined],
  ['a longer allow list', [guard(`!(${listed})`)], ['a'], ['a', 'b'], 'condition-changed'],
  ['a shorter allow list', [guard(`!(${listed})`)], ['a', 'b'], ['a'], undefined],
  [
    'a structured condition',
    [guard({ field: 'agentId', in: { variable: 'v' } })],
    ['a', 'b'],
    ['a'],
    'condition-changed',
  ],
  ['a higher cap', [guard('cost > variables.v')], 1, 2, 'condition-changed'],
  ['a lower cap', [guard('cost > variables.v')], 2, 1, undefined],
  [
    'a key that is not read',
    [guard('cost > variables.v.a')],
    { a: 1, b: 1 },
    { a: 1, b: 2 },
    undefined,
  ],
  [
    'an order that is read',
    [guard('agentId == variables.v[0]')],
    ['a', 'b'],
    ['b', 'a'],
    'condition-changed',
  ],
  [
    'through another variable',
    [guard('variables.w'), variable('w', { expression: listed })],
    ['a'],
    ['b'],
    'condition-changed',
  ],
  [
    'only a message',
    [guard('cost > 1.0', { messageExpression: 'variables.v' })],
    'a',
    'b',
    undefined,
  ],
  [
    'an allow',
    [guard('cost > 1.0'), policy('a', { when: listed, action: 'allow' })],
    ['a'],
    ['a', 'b'],
    'bypass-added',
  ],
  [
    'an exception',
    [guard('cost > 1.0'), exception('e', ['guard'], listed)],
    ['a'],
    ['a', 'b'],
    'exception-widened',
  ],
  [
    'a narrower exception',
    [guard('cost > 1.0'), exception('e', ['guard'], listed)],
    ['a', 'b'],
    ['a'],
    undefined,
  ],
  [
    'a silence',
    [
      ...LOG_PROVIDERS,
      document('Silence', 's', {
        when: 'action.tenant in variables.v',
        days: ['sun'],
        timezone: 'UTC',
      }),
    ],
    ['a'],
    ['a', 'b'],
    'silence-widened',
  ],
  [
    'a chain',
    [
      guard('cost > 1.0', { appliesTo: ['moderate'] }),
      document('Chain', 'c', { when: listed, policies: ['guard'] }),
    ],
    ['a'],
    ['b'],
    'chain-rerouted',
  ],
])('a variable has the risks of its readers: %s', async (_, readers, was, is, code) => {
  // Only a proof can tell that a changed condition is harmless.
  const { changes } = await (code ? diffOf : provedDiffOf)(
    [...readers, v(was)],
    [...readers, v(is)],
  );
  expect(changes).toMatchObject([
    { kind: 'Variable', name: 'v', fields: ['value'], risks: code ? [{ code }] : [] },
  ]);
});

test.each([
  ['cost > 5', 'cost > variables.v', v(5)],
  ['size(tools) in [2, 1]', 'size(tools) in variables.v', v([1, 2])],
  [`agentId in ${JSON.stringify(many.slice(0, 200))}`, listed, v(many.slice(0, 200))],
  [
    { field: 'agentId', in: ['a', 'b'] },
    { field: 'agentId', in: { variable: 'v' } },
    v(['a', 'b']),
  ],
  ['cost > {"a": 1.0}[environment]', 'cost > variables.v[environment]', v({ a: 1 })],
  [
    'tools.exists(t, t == "a") && cost > 1.0',
    'variables.v && cost > 1.0',
    variable('v', { expression: 'tools.exists(x, x == "a")' }),
  ],
])('moving into a variable, or out of it, is no risk: %#', async (written, reading, moved) => {
  const sides = [[guard(written)], [guard(reading), moved]];
  expect([await risksOf(...sides), await risksOf(...sides.toReversed())]).toEqual([[], []]);
});

test.each([
  [listed, ['a', 'b'], ['b', 'a']],
  [listed, many, many.toReversed()],
  ['agentId in variables.v[environment]', { a: ['a', 'b'] }, { a: ['b', 'a'] }],
])('an order that only in reads is no change: %#', async (when, was, is) => {
  expect((await diffOf([guard(when), v(was)], [guard(when), v(is)])).changes).toEqual([]);
});

test('a risk goes to the variable or the policy that causes it', async () => {
  const project = (low, high, fields) => [
    guard('cost > variables.low && cost < variables.high', fields),
    variable('low', { value: low }),
    variable('high', { value: high }),
  ];
  expect(await risksOf(project(2, 9), project(1, 8, { mode: 'shadow' }))).toEqual([
    'guard policy-shadowed',
    'high condition-changed',
    'low condition-changed',
  ]);
});

test('a policy that stops reading arguments through a variable fails open', async () => {
  const project = (expression) => [guard('variables.v'), variable('v', { expression })];
  expect(await risksOf(project('cost > 1.0 && has(tool.args.a)'), project('cost > 1.0'))).toEqual([
    'guard fail-open',
    'v condition-changed',
  ]);
});

test('a renamed variable loses no item, and is no risk', async () => {
  const project = (name) => [
    guard(`agentId in variables.${name}`),
    variable(name, { value: ['a'] }),
  ];
  const { changes } = await diffOf(project('v'), project('w'));
  expect(changes.flatMap(({ risks, items = [] }) => [...risks, ...items])).toEqual([]);
});

test('each format shows the items, the readers and the cause', async () => {
  const readers = [
    guard('variables.w'),
    variable('w', { expression: listed }),
    policy('p', { when: 'cost > 1.0' }),
    exception('e', ['p'], `!(${listed})`),
  ];
  const report = await diffOf(
    [...readers, v(['ann', 'bo'])],
    [...readers, v(['bo', ...many])],
    [{ agentId: 'ann' }],
  );
  expect(report.changes).toMatchObject([
    {
      items: [
        {
          field: 'value',
          added: many.slice(0, 100),
          addedCount: 600,
          removed: ['ann'],
          removedCount: 1,
        },
      ],
      readers: [
        { kind: 'Exception', name: 'e' },
        { kind: 'Policy', name: 'guard' },
      ],
    },
  ]);
  const text = renderDiffText(report);
  expect(text).toContain('lets through 1 of 1 recorded call, because of variable/v.');
  expect(text).toContain('! Variable v changes Policy guard, which has a changed condition');
  expect(text).toContain(
    'agent-9 and 590 more\n      value: removes ann\n      read by Exception e, guard',
  );
  expect(renderDiffMarkdown(report)).toContain(
    '`value`: removes `ann`<br>read by `Exception e`, `guard`',
  );
});

test('a list of 100,000 items with many readers gives a small report', async () => {
  const readers = Array.from({ length: 200 }, (_, n) => policy(`p${n}`, { when: listed }));
  const head = await compiledProject([...readers, v(['a'])]);
  const items = Array.from({ length: 100_000 }, (_, n) => `agent-${n}`);
  const withItems = (value) => ({ ...head.snapshot.content, variables: [{ name: 'v', value }] });
  const grown = { ...head, snapshot: { ...head.snapshot, content: withItems(items) } };
  const changes = changesBetween(
    withItems(items.slice(50_000)),
    grown,
    0,
    new Clearance(new Set()),
  );
  expect(changes).toMatchObject([{ risks: [], items: [{ addedCount: 50_000, removedCount: 0 }] }]);
  expect(JSON.stringify(changes).length).toBeLessThan(20_000);
});

test('variables that double at each level are compared without being written out', async () => {
  const levels = Array.from({ length: 15 }, (_, n) => {
    const inner = `variables.d${n + 1}`;
    return variable(`d${n}`, {
      expression: Array(4)
        .fill(inner)
        .join(n % 2 ? ' && ' : ' || '),
    });
  });
  const project = (expression) => [
    guard('variables.d0'),
    ...levels,
    variable('d15', { expression }),
  ];
  expect(await risksOf(project('cost > 1.0'), project('cost > 2.0'))).toEqual([
    'd15 condition-changed',
  ]);
});

test('a base whose variables are in a cycle can be compared', async () => {
  const project = (expression) => [guard('variables.v'), variable('v', { expression })];
  const { content } = await compileDraft(writeProject(project('variables.v && variables.gone')));
  expect(changesBetween(content, await compiledProject(project('cost > 1.0')), 0)).toMatchObject([
    { name: 'v' },
  ]);
});
