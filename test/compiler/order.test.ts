import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { createEngine } from '../../src/engine/engine.ts';
import { policyGraphs } from '../support/policy-graphs.ts';
import { policy, snapshotOf, writeFiles, writeTerseProject } from '../support/project.ts';

function chain(length, firstNeeds) {
  const name = (at) => `p${String(length - at).padStart(5, '0')}`;
  const documents = Array.from({ length }, (_, at) =>
    policy(name(at), { prerequisites: at ? [name(at - 1)] : firstNeeds }),
  );
  return compileProject(writeTerseProject(documents));
}

test('a chain 10,000 deep compiles and runs', async () => {
  const { snapshot } = await chain(10_000, []);
  expect(snapshot.content.policies[0].name).toBe('p10000');
  const { violations, skippedByChain } = (await createEngine(snapshot)).enforce({ cost: 1 });
  expect([violations.length, skippedByChain.length]).toEqual([1, 9999]);
});

test('a cycle 10,000 long is one short error', async () => {
  const { diagnostics } = await chain(10_000, ['p00001']);
  expect(diagnostics.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^cycle: p00001 → p00002 → .{0,200} \(9980 more\) → p00001$/),
  ]);
});

test('moving, reordering and reformatting documents never changes the id', async () => {
  const layouts = fc.infiniteStream(fc.nat(1000));
  const property = fc.asyncProperty(policyGraphs, layouts, async (documents, numbers) => {
    const pick = (count) => numbers.next().value % count;
    const shuffled = (items) =>
      items
        .map((item) => [pick(1000), item])
        .sort(([left], [right]) => left - right)
        .map(([, item]) => item);
    const files = {};
    for (const document of shuffled(documents)) {
      const path = ['policies/a.yaml', 'policies/z/b.yml', 'providers/c.yaml'][pick(3)];
      const reordered = Object.fromEntries(shuffled(Object.entries(document)));
      const text = stringify(reordered, { collectionStyle: pick(2) ? 'flow' : 'block' });
      files[path] = `${files[path] ?? ''}---\n# note ${pick(9)}\n${text}`;
    }
    const { snapshot } = await compileProject(writeFiles(files));
    expect(snapshot.id).toBe((await snapshotOf(documents)).id);
  });
  await fc.assert(property, { seed: 2, numRuns: 30 });
});

test('stating a default keeps the id, and any change of meaning alters it', async () => {
  const idOf = async (fields) => (await snapshotOf([policy('a', fields)])).id;
  const defaults = { enabled: true, phase: 'pre', action: { type: 'block' }, evaluationOrder: 100 };
  expect(await idOf(defaults)).toBe(await idOf({}));
  const changes = [
    {},
    { enabled: false },
    { mode: 'shadow' },
    { when: 'cost > 1' },
    { message: 'x' },
  ];
  expect(new Set(await Promise.all(changes.map(idOf))).size).toBe(changes.length);
});
