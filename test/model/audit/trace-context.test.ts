import { expect, test } from 'vitest';
import { readTraceContext } from '../../../src/model/audit/trace-context.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const TRACE = '5b8aa5a2d2c872e8321cf37308d69df2';
const PARENT = '051581bf3cb55c13';
const traceparent = `00-${TRACE}-${PARENT}-01`;

test('a valid context is passed on, and a later version as version 00', () => {
  expect(readTraceContext({ traceparent, tracestate: 'a=1 ,, shop@eu=x y' })).toEqual({
    traceId: TRACE,
    headers: { traceparent, tracestate: 'a=1,shop@eu=x y' },
  });
  expect(readTraceContext({ traceparent: `07-${TRACE}-${PARENT}-09-more` }).headers).toEqual({
    traceparent,
  });
});

test.each([
  undefined,
  '',
  traceparent.toUpperCase(),
  `${traceparent}-more`,
  `${traceparent}\n`,
  `${traceparent}, ${traceparent}`,
  `ff-${TRACE}-${PARENT}-01`,
  `00-${'0'.repeat(32)}-${PARENT}-01`,
  `00-${TRACE}-${'0'.repeat(16)}-01`,
])('the traceparent %j is no context', (value) => {
  expect(readTraceContext({ traceparent: value, tracestate: 'a=1' })).toBeUndefined();
});

test.each([
  ['a key in capitals', 'A=1'],
  ['no value', 'a='],
  ['a repeated key', 'a=1,a=2'],
  ['a line break', 'a=1\r\nb: 2'],
  ['a long value', `a=${'x'.repeat(257)}`],
  ['33 members', Array.from({ length: 33 }, (_, n) => `k${n}=v`).join()],
])('a tracestate with %s is left out', (_fault, tracestate) => {
  expect(readTraceContext({ traceparent, tracestate }).headers).toEqual({ traceparent });
});

test("a decision's record names its trace", async () => {
  const server = await startServer([policy('closed')]);
  const { id } = (await server.enforce({}, { headers: { traceparent } })).body;
  const { items } = (await server.get(`/v1/audit?entityId=${id}`)).body;
  expect(items.map(({ payload }) => payload.traceId)).toEqual([TRACE]);
});
