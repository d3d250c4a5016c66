import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEngine } from '../../../src/engine/engine.ts';
import { linkJsonSchema } from '../../../src/engine/schemas/match.ts';
import { changesBetween } from '../../../src/review/diff/changes.ts';
import { covers } from '../../../src/review/diff/risks/implication.ts';
import { findLoosening } from '../../../src/review/diff/risks/schema-loosening.ts';
import { compiledProject, exception, policy, snapshotOf, variable } from '../../support/project.ts';

const SAMPLE = { seed: 12, numRuns: 60 };

const bound = fc
  .tuple(fc.constantFrom('>', '>=', '<', '<=', '==', '!='), fc.constantFrom('1', '1.5', '2.0'))
  .map(([operator, limit]) => `cost ${operator} ${limit}`);
const { condition } = fc.letrec((self) => ({
  condition: fc.oneof(
    { maxDepth: 2 },
    bound,
    fc.constantFrom('input == "x"', 'true', 'false'),
    self('condition').map((inner) => `!(${inner})`),
    fc
      .tuple(self('condition'), fc.constantFrom('&&', '||'), self('condition'))
      .map((parts) => `(${parts.join(' ')})`),
  ),
}));
const globs = fc.uniqueArray(fc.constantFrom('a', 'ab', 'a*', 'a?', '*b', '?', '??', '*'), {
  minLength: 1,
  maxLength: 2,
});
const fields = fc.oneof(
  fc.record({ when: condition }),
  fc.record({
    when: fc.record({ field: fc.constant('cost'), gte: fc.constantFrom(1, 1.5, 2) }),
  }),
  fc.record({
    when: condition,
    check: fc.record({ type: fc.constant('expression'), expression: condition }),
  }),
  fc
    .tuple(fc.constantFrom('allow', 'deny'), globs)
    .map(([list, names]) => ({ check: { type: 'tools', [list]: names } })),
);

const REQUESTS = [0, 1, 1.2, 1.5, 1.7, 2, 3].flatMap((cost) =>
  ['x', 'y'].flatMap((input) =>
    [[], ['a'], ['b'], ['ab'], ['ac'], ['cb'], ['cc'], ['abc']].map((tools) => ({
      cost,
      input,
      tools,
    })),
  ),
);

test('a condition is called no weaker only if the engine finds it violated as often', async () => {
  const all = fc.sample(fields, SAMPLE);
  const snapshot = await snapshotOf(
    all.map((one, at) => policy(`p${at}`, { ...one, action: 'warn' })),
  );
  const engine = await createEngine(snapshot);
  const violated = REQUESTS.map(
    (request) => new Set(engine.enforce(request).violations.map((one) => one.policy)),
  );
  const { policies } = snapshot.content;
  const proved = policies.flatMap((wide) =>
    policies
      .filter((narrow) => narrow !== wide && covers(wide, narrow))
      .map((narrow) => [wide, narrow]),
  );
  const wrong = proved.filter(([wide, narrow]) =>
    violated.some((names) => names.has(narrow.name) && !names.has(wide.name)),
  );
  expect(wrong.map((pair) => pair.map(({ name }) => all[Number(name.slice(1))]))).toEqual([]);
  expect(proved.length).toBeGreaterThan(100);
});

test('a change to a variable or an exception that lets a request through is a risk', async () => {
  const reading = fc.constantFrom(
    'input in variables.names',
    '!(input in variables.names)',
    'cost > variables.cap',
    'variables.dear',
    'input == variables.names[0]',
    'variables.dear && input in variables.names',
  );
  const choices = {
    names: fc.shuffledSubarray(['x', 'y', 'z'], { minLength: 1 }),
    cap: fc.constantFrom(1, 1.5, 2),
    dear: fc.constantFrom('cost > variables.cap', 'cost < variables.cap', 'cost >= 3.0'),
    lifted: fc.subarray(['guard', 'vip'], { minLength: 1 }),
    lift: reading,
    expiresAt: fc.constantFrom('2020-01-01', '2040-01-01', '2041-01-01'),
  };
  const times = [2030, 2040].map((year) => Date.UTC(year, 5));
  const requests = [0, 1.2, 1.7, 3].flatMap((cost) => [...'xyz'].map((input) => ({ cost, input })));
  const blocksOf = async ({ snapshot }) => {
    const engine = await createEngine(snapshot);
    return times.flatMap((timeMs) =>
      requests.map((one) => engine.enforce(one, { timeMs }).decision === 'block'),
    );
  };
  const seen = { loosened: 0, safe: 0 };
  const edit = fc.tuple(fc.constantFrom(...Object.keys(choices)), fc.record(choices));
  const property = fc.asyncProperty(
    reading,
    reading,
    fc.record(choices),
    edit,
    async (guard, vip, old, [key, other]) => {
      const projectOf = ({ names, cap, dear, lifted, lift, expiresAt }) =>
        compiledProject([
          variable('names', { value: names }),
          variable('cap', { value: cap }),
          variable('dear', { expression: dear }),
          policy('guard', { when: guard }),
          policy('vip', { when: `cost != 1.7 && ${vip}`, action: 'allow', evaluationOrder: 1 }),
          exception('lift', lifted, lift, { expiresAt }),
        ]);
      const [base, head] = [await projectOf(old), await projectOf({ ...old, [key]: other[key] })];
      const [before, after] = [await blocksOf(base), await blocksOf(head)];
      const changes = changesBetween(base.snapshot.content, head, times[0]);
      const risky = changes.filter(({ risks }) => risks.length > 0).map(({ kind }) => kind);
      if (changes.length === 0) expect(after).toEqual(before);
      else if (risky.length === 0) seen.safe++;
      expect(risky).not.toContain('Policy');
      if (!before.some((wasBlocked, at) => wasBlocked && !after[at])) return;
      seen.loosened++;
      expect(risky).not.toEqual([]);
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 150 });
  expect(Math.min(seen.loosened, seen.safe)).toBeGreaterThan(8);
});

test('a schema is called no looser only if it accepts nothing new', () => {
  const some = (keywords) => fc.record(keywords, { requiredKeys: [] }).map((one) => ({ ...one }));
  const { schema } = fc.letrec((self) => ({
    schema: fc.oneof(
      { maxDepth: 2 },
      some({
        type: fc.subarray(['integer', 'number', 'string']),
        minimum: fc.nat(2),
        exclusiveMaximum: fc.nat(2),
      }),
      some({ exclusiveMinimum: fc.nat(2), maximum: fc.nat(2), maxLength: fc.nat(2) }),
      some({ enum: fc.subarray([0, 1, 'a', { a: 1 }]), pattern: fc.constantFrom('a', 'b') }),
      some({
        properties: some({ a: self('schema'), b: self('schema') }),
        required: fc.subarray(['a', 'b']),
        additionalProperties: self('schema'),
      }),
      some({ items: self('schema'), minItems: fc.nat(1) }),
      some({ anyOf: fc.tuple(self('schema'), self('schema')), referenced: self('schema') }),
    ),
  }));
  const scalars = [0, 0.5, 1, 2, 3, 'a', 'bb', null];
  const values = [
    {},
    [],
    ...scalars.flatMap((one) => [one, [one], { a: one }, { b: one }, { a: 1, c: one }]),
  ];
  const all = fc.sample(schema, { seed: 4, numRuns: 200 }).map((one) => {
    const matchers = [true, false].map((checksRequired) =>
      linkJsonSchema(one, { checksRequired, others: [] }),
    );
    return {
      schema: one,
      accepts: matchers.flatMap((match) => values.map((value) => !match(value))),
    };
  });
  const proved = all.flatMap((was) =>
    all.filter((is) => !findLoosening(was.schema, is.schema)).map((is) => [was, is]),
  );
  const wrong = proved.filter(([was, is]) => is.accepts.some((yes, at) => yes && !was.accepts[at]));
  expect(wrong.slice(0, 1).map((pair) => pair.map((one) => one.schema))).toEqual([]);
  expect(proved.filter(([was]) => was.accepts.includes(false)).length).toBeGreaterThan(1000);
});
