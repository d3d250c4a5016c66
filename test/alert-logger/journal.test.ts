import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AlertBuffer } from '../../src/alert-logger/buffer.ts';
import { Journal } from '../../src/alert-logger/journal.ts';
import { alertOf } from '../../src/notifications/alerts/aggregation/occurrence.ts';
import { scratchFolder } from '../support/project.ts';

const open = (path) => new AlertBuffer(3, new Journal(path, () => {}));
const contentsOf = ({ entries, untold }) => ({ entries: [...entries], untold });

// Every later version must read this.
const FIRST_FORMAT = `{"format":"bylaw.alert-buffer/v1","untold":0}
{"add":{"id":"1","kind":"a","alert":{"level":"info","title":"Sent","message":"","fields":{},"tags":[],"time":"2027-01-04T00:00:00.000Z"}}}
{"add":{"id":"2","kind":"b","alert":{"level":"info","title":"Waits","message":"","fields":{},"tags":[],"time":"2027-01-04T00:00:00.000Z"}}}
{"remove":["1"],"untold":4}
`;

test('reads the first format, and counts an entry that could never be sent as dropped', () => {
  const path = join(scratchFolder(), 'node.jsonl');
  writeFileSync(path, `${FIRST_FORMAT}{"add":{"id":"3","kind":"c","alert":{}}}\n`);
  const expected = { entries: [{ id: '2', alert: { title: 'Waits' } }], untold: 5 };
  expect(contentsOf(open(path))).toMatchObject(expected);
});

test('a file that is cut anywhere gives the entries of some moment, and a whole one the last', () => {
  const path = join(scratchFolder(), 'node.jsonl');
  const step = fc.option(fc.tuple(fc.constantFrom(...'abcd'), fc.string({ unit: 'binary' })));
  const survives = (steps, share) => {
    writeFileSync(path, '');
    const buffer = open(path);
    const moments = [[]];
    for (const [at, added] of steps.entries()) {
      const [kind, title] = added ?? [];
      if (added) buffer.add({ id: String(at), kind, alert: alertOf({ level: 'info', title }, 0) });
      else buffer.remove(buffer.entries.slice(0, 1));
      moments.push([...buffer.entries]);
    }
    const bytes = readFileSync(path);
    expect(contentsOf(open(path))).toEqual(contentsOf(buffer));
    writeFileSync(path, bytes.subarray(0, (bytes.length * share) / 100));
    expect(moments).toContainEqual(open(path).entries);
  };
  fc.assert(fc.property(fc.array(step), fc.nat(100), survives), { seed: 1, numRuns: 25 });
});
