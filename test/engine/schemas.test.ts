import { Ajv } from 'ajv';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileJsonSchema } from '../../src/compiler/kinds/json-schema.ts';
import { linkJsonSchema } from '../../src/engine/schemas/match.ts';
import { dispatcherOf } from '../support/dispatch.ts';
import { engineOf, policiesIn, toolCall } from '../support/engine.ts';
import { policy, requestSchema } from '../support/project.ts';

const refund = (options) =>
  requestSchema(
    'refund',
    { tool: 'refund' },
    {
      amount: { type: 'number', minimum: 0 },
      currency: { enum: ['USD', 'EUR'] },
      note: { anyOf: [{ type: 'string', maxLength: 3 }, { type: 'null' }] },
      lines: {
        type: 'array',
        items: { properties: { sku: { pattern: '^[A-Z]+$' } }, additionalProperties: false },
      },
    },
    { required: ['amount'], ...options },
  );
const always = policy('always', { action: 'warn' });

test.each([
  [{ amount: '900' }, 'tool.args.amount must be a number'],
  [undefined, 'tool.args.amount is required'],
  [{ amount: -7 }, 'tool.args.amount must be at least 0'],
  [{ amount: 1, currency: 'GBP' }, 'tool.args.currency must be one of "USD", "EUR"'],
  [{ amount: 1, note: 'long' }, 'tool.args.note must have at most 3 characters'],
  [{ amount: 1, note: 5 }, 'tool.args.note must be a string or null'],
  [
    { amount: 1, lines: [{}, { sku: 'x' }] },
    'tool.args.lines[1].sku must match the pattern "^[A-Z]+$"',
  ],
  [{ amount: 1, lines: [{ colour: 1 }] }, 'tool.args.lines[0].colour is not a declared field'],
  [
    { amount: 1, lines: [{ 'ann@example.com': 1 }] },
    'tool.args.lines[0].… is not a declared field',
  ],
])('%j is blocked before any policy: %s', async (args, message) => {
  const engine = await engineOf([refund(), always]);
  expect(engine.enforce(toolCall('refund', args))).toMatchObject({
    decision: 'block',
    violations: [{ policy: 'schema/refund', action: 'block', message }],
  });
});

test('other tools, undeclared keys and large integers pass, and required holds only before the call', async () => {
  const engine = await engineOf([refund()]);
  const decide = (request) => engine.enforce(request).decision;
  expect(decide(toolCall('other', { amount: 'x' }))).toBe('allow');
  expect(decide(toolCall('refund', { amount: 2n ** 70n, extra: 1 }))).toBe('allow');
  expect(decide(toolCall('refund', {}, { phase: 'post' }))).toBe('allow');
  expect(decide(toolCall('refund', { amount: 'x' }, { phase: 'post' }))).toBe('block');
});

test('with warn, the policies still run', async () => {
  const engine = await engineOf([refund({ action: 'warn' }), always]);
  const { decision, violations } = engine.enforce(toolCall('refund', {}));
  expect([decision, policiesIn(violations)]).toEqual(['warn', ['schema/refund', 'always']]);
});

test("a closed metadata schema accepts another team's keys, at any depth", async () => {
  const closed = { additionalProperties: false };
  const engine = await engineOf([
    requestSchema(
      'a',
      'metadata',
      { user: { properties: { id: { type: 'string' } }, ...closed } },
      closed,
    ),
    requestSchema('b', 'metadata', {
      tier: { type: 'string' },
      user: { properties: { age: { type: 'integer' } } },
    }),
  ]);
  const violated = (metadata) => policiesIn(engine.enforce({ metadata }).violations);
  expect(violated({ tier: 'gold', user: { id: 'u', age: 3 } })).toEqual([]);
  expect(violated({ user: { age: 3.5 } })).toEqual(['schema/b']);
  expect(violated({ other: 1 })).toEqual(['schema/a']);
});

test('a notification whose payload does not match is suppressed', async () => {
  const shipped = requestSchema(
    'shipped',
    { actionType: 'order.shipped' },
    { id: { type: 'string' } },
  );
  const { send } = await dispatcherOf({}, [shipped]);
  expect(await send({ actionType: 'order.shipped', payload: { id: 7 } })).toMatchObject({
    outcome: 'suppressed',
    policy: 'schema/shipped',
    violations: [{ message: 'action.payload.id must be a string' }],
  });
  expect((await send({ payload: { id: 7 } })).outcome).toBe('executed');
});

const key = fc.constantFrom('a', 'b', 'c');
const scalar = fc.constantFrom(
  null,
  true,
  false,
  0,
  1,
  1.5,
  -1,
  2,
  '',
  'a',
  'ab',
  'B\n',
  '😀',
  '1',
);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    scalar,
    fc.array(tie('json'), { maxLength: 3 }),
    fc.dictionary(key, tie('json'), { noNullPrototype: true }),
  ),
}));
const TYPES = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'];

/** Any few of the keywords, since a schema with all of them would match nothing. */
function schemas(depth, references) {
  const bound = fc.constantFrom(0, 1, 1.5);
  const inner =
    depth === 0
      ? fc.boolean()
      : fc.oneof(
          { arbitrary: schemas(depth - 1, references), weight: 6 },
          { arbitrary: fc.boolean(), weight: 1 },
        );
  const keywords = Object.entries({
    type: fc.oneof(fc.constantFrom(...TYPES), fc.subarray(TYPES, { minLength: 1 })),
    enum: fc.uniqueArray(json, { minLength: 1, maxLength: 5, selector: JSON.stringify }),
    const: json,
    ...Object.fromEntries(
      ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'].map((name) => [name, bound]),
    ),
    ...Object.fromEntries(
      ['Length', 'Items', 'Properties'].flatMap((what) => [
        [`min${what}`, fc.nat(2)],
        [`max${what}`, fc.nat(2)],
      ]),
    ),
    pattern: fc.constantFrom('^a', 'b$', '^[a-z]*$', '^.$', '\\d', 'B$'),
    required: fc.uniqueArray(key),
    properties: fc.dictionary(key, inner, { minKeys: 1, noNullPrototype: true }),
    additionalProperties: inner,
    items: inner,
    anyOf: fc.array(inner, { minLength: 1, maxLength: 3 }),
    ...(references && { $ref: fc.constant('#/$defs/part') }),
  }).map(([name, value]) => value.map((one) => [name, one]));
  return fc.array(fc.oneof(...keywords), { minLength: 1, maxLength: 4 }).map(Object.fromEntries);
}

test('the verdicts are those of Ajv', () => {
  const ajv = new Ajv({ strict: false, validateSchema: false, code: { optimize: false } });
  const verdicts = { true: 0, false: 0 };
  const values = fc.array(json, { minLength: 30, maxLength: 30 });
  const property = fc.property(schemas(2, true), schemas(1, false), values, (root, part, all) => {
    const schema = { ...root, $defs: { part } };
    const compiled = compileJsonSchema(schema, [], (finding) =>
      expect.unreachable(finding.message),
    );
    const match = linkJsonSchema(compiled, { checksRequired: true, others: [] });
    const validate = ajv.compile(schema);
    const expected = all.map((value) => validate(value));
    expect(all.map((value) => !match(value))).toEqual(expected);
    for (const verdict of expected) verdicts[verdict]++;
  });
  fc.assert(property, { seed: 11, numRuns: 1000 });
  expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(8000);
});
