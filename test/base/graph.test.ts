import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DependencyGraph } from '../../src/base/graph.ts';

const graphOf = (entries) => new DependencyGraph(new Map(entries));

test('a graph has reported cycles exactly when it cannot be ordered, and each is real', () => {
  const names = [...'abcdefg'];
  const graphs = fc.tuple(...names.map(() => fc.subarray(names, { maxLength: 2 })));
  const property = fc.property(graphs, (edges) => {
    const needs = (name) => edges[names.indexOf(name)];
    let left = names;
    for (const _ of names)
      left = left.filter((name) => needs(name).some((one) => left.includes(one)));

    const cycles = graphOf(names.map((name) => [name, needs(name)])).findCycles();
    expect(cycles.length > 0).toBe(left.length > 0);
    for (const cycle of cycles) {
      for (const [at, name] of cycle.entries()) {
        expect(needs(name)).toContain(cycle[(at + 1) % cycle.length]);
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('names that objects treat specially keep their edges and their order', () => {
  const needed = ['10', '__proto__', '2', 'constructor'];
  const graph = graphOf([['a', [...needed, 'unlisted']], ...needed.map((name) => [name, []])]);
  expect(graph.dependenciesOf('a')).toEqual(needed);
  expect([...graph.reach('__proto__', 'dependents')]).toEqual(['__proto__', 'a']);
});

test('a chain 10,000 deep is sorted and walked', () => {
  const items = Array.from({ length: 10_000 }, (_, at) => ({ name: String(at) }));
  const graph = graphOf(items.map(({ name }, at) => [name, [String(at + 1)]]));
  expect(graph.sort(items, () => 0)).toEqual(items.toReversed());
  expect(graph.reach('0').size).toBe(10_000);
  expect(graph.findCycles()).toEqual([]);
});
