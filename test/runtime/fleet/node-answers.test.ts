import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  readFleetPage,
  readForgotten,
  readReconciliation,
} from '../../../src/runtime/fleet/node-answers.ts';

const NODE = {
  ...{ id: 'a', instance: 'a', channel: 'production', appliedSnapshotId: null, sequence: 1 },
  ...{ lastSyncError: null, live: true, silentMs: 0 },
};

test('whatever a node answers is refused, or is safe to print', () => {
  const odd = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.string({ unit: 'binary-ascii' }));
  const fields = fc.constantFrom(...Object.keys(NODE), 'items', 'self', 'databaseError');
  const readers = fc.constantFrom(readFleetPage, readReconciliation, readForgotten);
  const property = fc.property(readers, fields, odd, (read, field, value) => {
    const node = { ...NODE, [field]: value };
    const page = { self: node, items: [node], next: null, databaseError: null };
    const answer = { ...page, outcome: 'applied', node, forgotten: [value], [field]: value };
    let result: unknown;
    try {
      result = read(answer);
    } catch (error) {
      return void expect(error.code).toBe('NODE_ERROR');
    }
    JSON.stringify(result, (_, part) => {
      if (typeof part === 'string') expect(part).not.toMatch(/\p{Cc}/u);
      return part;
    });
  });
  fc.assert(property, { seed: 12, numRuns: 200 });
});
