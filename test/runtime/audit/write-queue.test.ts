import { expect, test } from 'vitest';
import { FairWriteQueue } from '../../../src/runtime/audit/write/write-queue.ts';

/** Queues `[tenant, count, bytes]` in order, and gives the tenants of each batch until none is left. */
function batchesOf(...writes) {
  const queue = new FairWriteQueue();
  let serial = 0;
  for (const [tenant, count, bytes = 500] of writes) {
    const events = [{ event: { tenant, actor: { id: 'key' } } }];
    for (let at = 0; at < count; at++) queue.offer({ events, bytes, tenant, serial: serial++ });
  }
  const batches = [];
  while (queue.length > 0) {
    const batch = queue.nextBatch();
    expect(queue.remove(batch.length)).toEqual(batch);
    batches.push(batch);
  }
  for (const [tenant] of writes) {
    const own = batches.flat().filter((one) => one.tenant === tenant);
    expect(own).toEqual(own.toSorted((left, right) => left.serial - right.serial));
  }
  expect(batches.flat()).toHaveLength(serial);
  return batches.map((batch) => batch.map(({ tenant }) => tenant));
}

test('a tenant that is alone has whole batches', () => {
  expect(batchesOf(['busy', 1500]).map((batch) => batch.length)).toEqual([1000, 500]);
});

test("a quiet tenant's record is in the next commit, and that is small", () => {
  const [first] = batchesOf(['busy', 1500], ['quiet', 1]);
  expect(first).toContain('quiet');
  expect(first.length).toBeLessThan(100);
});

test('large records go alone, and small ones go between them', () => {
  const batches = batchesOf(['busy', 3, 1e6], ['quiet', 2], ['busy', 1]);
  expect(batches).toEqual([['busy'], ['quiet', 'quiet'], ['busy'], ['busy'], ['busy']]);
});

test('many tenants with a prompt each still share one commit', () => {
  const writes = Array.from({ length: 50 }, (_, at) => [`tenant-${at}`, 1, 60_000]);
  expect(batchesOf(...writes)).toHaveLength(1);
});
