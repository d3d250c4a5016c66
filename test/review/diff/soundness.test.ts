import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createEngine } from '../../../src/engine/engine.ts';
import { changesBetween } from '../../../src/review/diff/changes.ts';
import { compiledProject, exception, policy, variable } from '../../support/project.ts';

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
