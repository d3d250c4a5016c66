import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEngine } from '../../../src/engine/engine.ts';
import { covers } from '../../../src/review/diff/risks/implication.ts';
import { policy, snapshotOf } from '../../support/project.ts';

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
