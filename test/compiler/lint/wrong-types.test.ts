import { describe, expect, test } from 'vitest';
import { validateDocuments } from '../../../src/compiler/validate-documents.ts';
import { policy, snapshotOf } from '../../support/project.ts';
import {
  block,
  computed,
  decide,
  doc,
  except,
  expectMended,
  expectOne,
  expectQuiet,
  lint,
  rule,
  schema,
  value,
  warn,
} from './lint-text.ts';

const CODE = 'wrong-type-passes';
const OVER = 'has(metadata.n) && metadata.n > 100';
const CLOSED = 'failureMode: fail_closed';
const [GATEWAY, DISPATCH] = ['appliesTo: [gateway]', 'appliesTo: [dispatch]'];
const ORDER = 'action.type == "order" && action.payload.?n.orValue(0) > 100';

describe('the Schema in the help stops what got through', () => {
  test.each([
    [block(OVER), 'metadata.n', { n: '500' }],
    [block(OVER), 'metadata.n', { n: null }],
    [block('metadata.?n.orValue(0) > 100'), 'metadata.?n.orValue(0)', { n: '500' }],
    [block('has(metadata.n) && !(100 >= metadata.n * 2)'), 'metadata.n', { n: '500' }],
    [block('metadata.?a.?n.orValue(0) > 1'), 'metadata.?a.?n.orValue(0)', { a: { n: '5' } }],
    [block('{ field: metadata.n, gt: 500 }'), '500', { n: '900' }],
    [block('{ field: metadata.n, gt: 500 }', CLOSED), '500', { n: '900' }],
    [
      block('{ all: [{ any: [cost > 9.0, { field: metadata.n, exists: true, lt: 0 }] }] }'),
      '0',
      { n: '-1' },
    ],
    [block(`{ field: 'metadata["a.b"]', startsWith: x }`), 'x', { 'a.b': ['x'] }],
    [block('has(metadata.t) && metadata.t.startsWith("7")'), 'metadata.t', { t: 7 }],
    [block('has(metadata.force) && metadata.force'), 'metadata.force', { force: 'true' }],
    [block('metadata.?force.orValue(false)'), 'metadata.?force.orValue(false)', { force: 1 }],
    [block('{ field: metadata.force, eq: true }'), 'true', { force: 'true' }],
    [block('metadata.?tier.orValue(0) in [1, 2]'), 'metadata.?tier.orValue(0)', { tier: '1' }],
    [block('has(metadata.r) && "x" in metadata.r'), 'metadata.r', { r: 'x' }],
    [block('has(metadata.r) && size(metadata.r) > 1'), 'metadata.r', { r: 50 }],
    [
      block('has(metadata.r) && metadata.r.exists(i, has(i.n) && i.n > 1)'),
      'metadata.r',
      { r: [{ n: '5' }] },
    ],
    [block('has(metadata.r) && metadata.r.exists(k, v, v > 1)'), 'metadata.r', { r: { a: '5' } }],
    [block('cel.bind(n, metadata.?n.orValue(0), n > 100)'), 'n > 100', { n: '500' }],
    [block(`${OVER} || metadata.?m.orValue(0) > 1`), 'metadata.n', { m: '5' }],
    [
      rule('a', 'block', `check: { type: expression, expression: ${OVER} }`),
      'metadata.n',
      { n: '500' },
    ],
    [block('variables.v') + computed(OVER), 'variables.v', { n: '500' }],
    [
      block('variables.v > variables.cap') + computed('metadata.?n.orValue(0)') + value(9, 'cap'),
      'variables.v',
      { n: '500' },
    ],
    [block('cost == 0.0') + except('{ not: { field: metadata.n, gt: 5 } }'), '5', { n: '9' }],
    [
      rule('a', 'allow', 'when: { not: { field: metadata.n, gt: 5 } }') + rule('b', 'block'),
      '5',
      { n: '9' },
    ],
    [
      warn(OVER) + rule('b', 'block', 'prerequisites: [a]', 'chainTrigger: any_violated'),
      'metadata.n',
      { n: '500' },
    ],
  ])('%#', async (text, at, metadata) => {
    const { help } = await expectOne(text, CODE, at);
    const pasted = /^add the Schema (.*); or /.exec(help)[1];
    await expectMended(text, `${text}---\n${pasted}\n`, { metadata });
  });
});

test('the Schema leaves the keys of other policies alone', async () => {
  const text = block(OVER) + rule('b', 'block', 'when: { field: metadata.team, eq: x }');
  const { help } = await expectOne(text, CODE, 'metadata.n');
  const corrected = `${text}---\n${/\{.*\}/.exec(help)[0]}\n`;
  await expectQuiet(corrected);
  expect(await decide(corrected, { metadata: { n: 5, team: 'y' } })).toBe('allow');
});

test("a payload gets the Schema of its action's type", async () => {
  const text = block(ORDER, DISPATCH);
  const { help } = await expectOne(text, CODE, 'action.payload.?n.orValue(0)');
  expect(help).toContain('describes: { actionType: order }');
  await expectQuiet(`${text}---\n${/\{.*\}/.exec(help)[0]}\n`);
});

test.each([
  [rule('a', 'require_approval', `when: ${OVER}`), /^add the Schema/],
  [
    rule('a', '{ type: throttle, limit: 1, window: 1m }', `when: ${ORDER}`, DISPATCH),
    /^add the Schema/,
  ],
  [
    block(OVER) + schema('n: { type: number }', 'describes: metadata', 'action: warn'),
    /^set action: block in the Schema "s"/,
  ],
  [
    block(OVER) + schema('n: { type: [number, string] }'),
    /^give it type: number in the Schema "s"/,
  ],
  [block(OVER) + schema('n: {}'), /^add the Schema/],
  [
    block(OVER, 'appliesTo: [enforce, moderate]') + schema('n: { type: number }'),
    /^set failureMode: fail_closed/,
  ],
  [block(OVER, DISPATCH), /^set failureMode/],
  [block('action.payload.?n.orValue(0) > 1', DISPATCH), /^test action.type in when/],
  [block('has(request.body.n) && request.body.n > 1', GATEWAY), /^set failureMode/],
  [
    block('{ field: request.body.n, gt: 1 }', GATEWAY),
    /in CEL: has\(request.body.n\) && request.body.n > 1$/,
  ],
  [block('{ field: request.body.x, eq: true }', GATEWAY), /in \[true, "true"\]$/],
])('the advice fits the place: %#', async (text, help) => {
  expect(await lint(text)).toMatchObject([{ code: CODE, help: expect.stringMatching(help) }]);
});

test.each([
  block(OVER, CLOSED),
  block(OVER, 'category: security'),
  block('metadata.n == 1', CLOSED),
  block(OVER, 'failureMode: fail_open'),
  block('{ field: metadata.n, gt: 5 }', 'failureMode: fail_open'),
  block(OVER, 'enabled: false'),
  warn(OVER),
  warn('{ field: metadata.n, gt: 5 }'),
  rule('a', 'allow', `when: ${OVER}`),
  block('cost > 1.0') + except(OVER),
  warn(OVER) + rule('b', 'block', 'prerequisites: [a]', 'chainTrigger: any_violated', CLOSED),
  block('has(metadata.n) && (type(metadata.n) != double || metadata.n > 100)'),
  block('has(metadata.n) && double(metadata.n) > 100.0'),
  block('has(metadata.t) && string(metadata.t).startsWith("7")'),
  block('tool.args.n > 100'),
  block('{ field: tool.args.n, gt: 100 }'),
  block('{ field: tool.args.force, eq: true }'),
  block('has(metadata.env) && metadata.env == "prod"'),
  block('metadata.?env.orValue("") in ["a", "b"]'),
  block('{ field: metadata.env, in: [a, b] }'),
  block('{ field: metadata.n, exists: true }'),
  block('{ field: metadata.ok, ne: true }'),
  block('{ not: { field: metadata.n, lte: 100 } }'),
  block('{ field: metadata.force, in: [true, "true"] }'),
  block('has(metadata.f) && (metadata.f == true || metadata.f == "true")'),
  block('metadata.exists(k, k.startsWith("x")) || size(metadata) > 9 || "a" in metadata'),
  block('cost > 1.0 && input.contains("x")'),
  block('{ field: request.headers.host, endsWith: x }', GATEWAY),
  block('request.query.?q.orValue("").startsWith("x")', GATEWAY),
  block('has(request.body.n) && request.body.n > 1', GATEWAY, CLOSED),
  block(OVER) + schema('n: { type: integer }'),
  block(OVER) + schema('n: { type: [number, "null"] }'),
  block('{ field: metadata.n, gt: 5 }') + schema('n: { enum: [1, 9] }'),
  block('variables.v') + computed(OVER) + schema('n: { type: number }'),
  block(ORDER, DISPATCH) + schema('n: { type: number }', 'describes: { actionType: order }'),
  block('cost > 1.0', `messageExpression: '"%d".format([metadata.?n.orValue(0) + 1])'`),
  doc('Silence', 'a', `when: ${OVER}`, 'until: 2999-01-01T00:00:00Z'),
])('quiet: %#', expectQuiet);

test('a read that may be absent has one warning', async () => {
  await expectOne(block('metadata.n > 100'), 'implicit-fail-open', 'metadata.n');
});

test.each([
  ['has(request.query.n) && request.query.n > 100', 'constant-condition'],
  ['{ field: request.headers.content-length, gt: 100 }', 'constant-condition'],
])('text is never a number: %s', async (when, code) => {
  const text = block(when, GATEWAY);
  const [found] = await lint(text);
  expect(found.code).toBe(code);
  const [, inCel, part] = /^write (?:this test in CEL: (.*)|(.*))/.exec(found.help);
  await expectQuiet(inCel ? block(`'${inCel}'`, GATEWAY) : found.replaced(part));
});

test('validation gives the warnings of new documents, and not those that ran before', async () => {
  const { content } = await snapshotOf([
    policy('old', { when: { field: 'metadata.m', gt: 1 }, category: 'security' }),
  ]);
  const documents = [
    policy('a', { when: OVER }),
    policy('b', { when: { field: 'input', matches: 'x\n' } }),
  ];
  expect(await validateDocuments(documents, content)).toMatchObject([
    { document: 0, code: CODE, field: 'when' },
    { document: 1, code: 'suspicious-pattern', field: 'when.matches', help: 'write "x"' },
  ]);
});

test('variables that each read the next many times are linted at once', async () => {
  const chain = Array.from({ length: 19 }, (_, at) => {
    const next = `variables.v${at + 1}`;
    return computed(`'${next} && (!${next} || (cost > 1.0 ? ${next} : ${next}))'`, `v${at}`);
  });
  await expectOne(
    block('variables.v0 && phase == "pre"') + chain.join('') + computed(OVER, 'v19'),
    CODE,
    'variables.v0',
  );
});
