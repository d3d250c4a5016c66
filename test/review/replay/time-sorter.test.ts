import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { TimeSorter } from '../../../src/review/replay/time-sorter.ts';
import { scratchFolder } from '../../support/project.ts';

test('gives the order of a stable sort however little it may hold, and leaves no file', async () => {
  const folder = scratchFolder();
  vi.stubEnv('TMPDIR', folder);
  // The long text spans several reads, which cut through its characters.
  const text = fc.oneof(
    { weight: 30, arbitrary: fc.string({ unit: 'binary' }) },
    { weight: 1, arbitrary: fc.constant('😀\n€'.repeat(9000)) },
  );
  const items = fc.array(fc.record({ timeMs: fc.nat(8), text }), { maxLength: 30, size: 'max' });
  const property = fc.asyncProperty(
    items,
    fc.constantFrom(0, 200, 1e6),
    async (all, maxBuffered) => {
      const [order, sorted] = [new TimeSorter(maxBuffered), []];
      for (const item of all) await order.add(item);
      expect(readdirSync(folder)).toEqual([]);
      for await (const item of order.sorted()) sorted.push(item);
      await order.close();
      expect(sorted).toEqual(all.toSorted((one, other) => one.timeMs - other.timeMs));
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 30 });
});

test('needs the disk only past what it may hold, and names a folder that it cannot use', async () => {
  vi.stubEnv('TMPDIR', join(scratchFolder(), 'absent'));
  const order = new TimeSorter(20);
  await order.add({ timeMs: 1 });
  await expect(order.add({ timeMs: 2 })).rejects.toThrow(/cannot sort the recording in .*absent/);
});
