import { expect, test } from 'vitest';
import { diffOf, provedRisksOf, risksOf } from '../../../support/diff.ts';
import { policy, requestSchema } from '../../../support/project.ts';

const cap = policy('cap', { when: 'cost > 1.0' });
const refund = (amount, keywords) => [
  cap,
  requestSchema('s', { tool: 'refund' }, { amount }, keywords),
];
const number = { type: 'number' };

test.each([
  ['maximum', refund({ maximum: 9 }), refund({ maximum: 5 })],
  ['an exclusive bound', refund({ minimum: 0 }), refund({ exclusiveMinimum: 0 })],
  ['type', refund(number), refund({ type: 'integer' })],
  ['enum', refund({ enum: [1, 2] }), refund({ const: 1 })],
  ['a type for an enum', refund(number), refund({ enum: [1, 2] })],
  ['pattern', refund({ type: 'string' }), refund({ type: 'string', pattern: '^a' })],
  ['items', refund({ items: number }), refund({ items: { ...number, maximum: 1 } })],
  ['anyOf', refund({ anyOf: [number, { type: 'null' }] }), refund(number)],
  ['required', refund(number), refund(number, { required: ['amount'] })],
  ['additionalProperties', refund(number), refund(number, { additionalProperties: false })],
  ['action', refund(number, { action: 'warn' }), refund(number)],
])('a schema is loosened one way only: %s', async (_, loose, tight) => {
  expect([await risksOf(tight, loose), await provedRisksOf(loose, tight)]).toEqual([
    ['s schema-loosened'],
    [],
  ]);
});

test('a schema that is removed or describes something else is a risk, and a new one is not', async () => {
  const other = [cap, requestSchema('s', { tool: 'pay' }, { amount: number })];
  expect(await risksOf(refund(number), [cap])).toEqual(['s schema-removed']);
  expect(await risksOf(refund(number), other)).toEqual(['s schema-loosened']);
  expect(await risksOf([cap], other)).toEqual([]);
});

test('a merged schema opens a closed one to its keys', async () => {
  const closed = refund(number, { additionalProperties: false });
  const { changes } = await diffOf(closed, [
    ...closed,
    requestSchema('t', { tool: 'refund' }, { note: {} }),
  ]);
  expect(changes.flatMap(({ risks }) => risks)).toEqual([
    {
      code: 'schema-loosened',
      message: 'may accept more for the tool refund',
    },
  ]);
});

test('the order of an enum is no change', async () => {
  expect((await diffOf(refund({ enum: [1, 2] }), refund({ enum: [2, 1] }))).changes).toEqual([]);
});
