import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { HttpClient } from '../../../src/runtime/outbound/http-client.ts';
import { parseRetryAfter, retryDelay } from '../../../src/runtime/outbound/retry.ts';
import { LOOPBACK, startLoopback, trickle } from '../../support/loopback.ts';

function caller(allowNet = LOOPBACK) {
  const client = new HttpClient({ allowNet });
  onTestFinished(() => client.close());
  return (url, more = {}) => client.call({ url, timeoutMs: 20_000, ...more }).catch((e) => e);
}

test('without --allow-net, no connection is made', async () => {
  const server = await startLoopback((response) => response.end());
  for (const url of [server.url, server.url.replace('http', 'https')]) {
    expect(await caller([])(url)).toMatchObject({ kind: 'configuration', retryable: false });
  }
  expect(server.connections).toBe(0);
});

test('a name is reached through the addresses that are open', async () => {
  const server = await startLoopback((response) => response.end('hello'));
  const { body } = await caller()(server.url.replace('127.0.0.1', 'localhost'));
  expect(body.toString()).toBe('hello');
});

test('each status has its kind, and no error holds the URL or the answer', async () => {
  const server = await startLoopback((response, { url, text }) =>
    response.writeHead(Number(text), { 'retry-after': '7' }).end(url.repeat(10_000)),
  );
  const call = caller();
  const kinds = {
    connection: [408, 500, 503],
    rate_limited: [429],
    configuration: [302, 401, 403, 404, 410],
    invalid_payload: [400, 413, 422],
    rejected: [402, 409],
  };
  for (const [kind, statuses] of Object.entries(kinds)) {
    for (const status of statuses) {
      const error = await call(`${server.url}/hook?sig=hunter2`, { body: String(status) });
      expect(error).toMatchObject({ kind, status, retryAfterMs: 7000 });
      expect(inspect(error)).not.toContain('hunter2');
    }
  }
  const wrong = [
    await call(server.url.replace('//', '//me:hunter2@')),
    await call('hunter2'),
    await call(server.url, { headers: { authorization: 'hunter2\r\nx: y' } }),
  ];
  expect(wrong.map(({ kind }) => kind)).toEqual(Array(3).fill('configuration'));
  expect(inspect(wrong)).not.toContain('hunter2');
});

test('the size limit is exact, and can cut instead', async () => {
  const { url } = await startLoopback((response) => response.end('12345'));
  const call = caller();
  expect((await call(url, { maxResponseBytes: 5 })).status).toBe(200);
  expect((await call(url, { maxResponseBytes: 4 })).message).toMatch('limit of 4 bytes');
  expect(String((await call(url, { maxResponseBytes: 4, truncate: true })).body)).toBe('1234');
});

test('a cancelled call closes its connection', async () => {
  const stop = new AbortController();
  let closed = false;
  const { url } = await startLoopback((response) => {
    trickle(response);
    response.on('close', () => {
      closed = true;
    });
    stop.abort();
  });
  expect((await caller()(url, { signal: stop.signal })).message).toBe('the call was cancelled');
  await expect.poll(() => closed, { timeout: 10_000 }).toBe(true);
});

test('backoff doubles up to its cap, with jitter, and waits as long as the server asks', () => {
  const delay = (attempt, random, asked = 0) =>
    retryDelay(attempt, { firstMs: 100, longestMs: 1000 }, asked, () => random);
  expect([1, 2, 3, 5000].map((attempt) => delay(attempt, 1))).toEqual([100, 200, 400, 1000]);
  expect([delay(2, 0), delay(2, 0, 5000), delay(2, 1, 5000)]).toEqual([100, 5000, 5100]);
});

test.each([
  [{ 'retry-after': '1.5' }, 1500],
  [{ 'retry-after': '2', 'retry-after-ms': '20' }, 20],
  [{ 'retry-after': 'Thu, 01 Jan 1970 00:01:00 GMT' }, 50_000],
  [{ 'retry-after': '99999999999' }, 86_400_000],
  [{ 'retry-after': '-1' }, undefined],
])('the delay in %j is %s', (headers, delay) =>
  expect(parseRetryAfter(headers, 10_000)).toBe(delay),
);

test('any Retry-After gives no delay, or one of at most a day', () => {
  const date = fc.date().map((one) => one.toUTCString());
  const text = fc.oneof(fc.string(), fc.double().map(String), date);
  const property = fc.property(text, text, (seconds, ms) => {
    const delay = parseRetryAfter({ 'retry-after': seconds, 'retry-after-ms': [ms] }, 0) ?? 0;
    return Number.isInteger(delay) && delay >= 0 && delay <= 86_400_000;
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
