import { expect, test } from 'vitest';
import { batchedReads } from '../../../src/runtime/store/batched-reads.ts';
import { storedCells } from '../../../src/runtime/store/counters.ts';
import { DATABASES, testStore } from '../../support/databases.ts';

test.each(DATABASES)(
  'reads that share a statement each get their own cell, on %s',
  async (kind) => {
    const store = await testStore(kind);
    const read = batchedReads(store);
    const cellOf = (value) => ({ value, expiresAt: 1000 });
    const write = (key) => storedCells(store).update(key, 0, () => ({ write: cellOf(key) }));
    await Promise.all(['k0', 'k130'].map(write));
    const keys = Array.from({ length: 131 }, (_, at) => `k${at}`);
    const cells = await Promise.all([...keys.map((key) => read(key, 0)), read('k0', 1000)]);
    expect(cells).toEqual([cellOf('k0'), ...Array(129), cellOf('k130'), undefined]);
    await write('k1');
    expect(await read('k1', 0)).toEqual(cellOf('k1'));
  },
  30_000,
);
