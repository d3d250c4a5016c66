import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openConnection } from '../support/http.ts';
import { eventually } from '../support/node.ts';
import { policy } from '../support/project.ts';
import { startServer } from '../support/server.ts';

test('every refusal has the same shape', async () => {
  const server = await startServer([policy('all')]);
  for (const [method, path, options, status, code] of [
    ['GET', '/v1/nothing', {}, 404, 'NOT_FOUND'],
    ['POST', '/nothing', { body: '{' }, 404, 'NOT_FOUND'],
    ['GET', '/v1/enforce', {}, 405, 'METHOD_NOT_ALLOWED'],
    ['GET', '/v1/%zz', {}, 400, 'VALIDATION_ERROR'],
    ['GET', '/v1/node?verbose=true', {}, 400, 'VALIDATION_ERROR'],
    ['GET', '/healthz', { headers: { padding: 'x'.repeat(17_000) } }, 431, 'HEADERS_TOO_LARGE'],
  ]) {
    const answer = await server.call(method, path, options);
    const error = { code, message: expect.any(String) };
    expect(answer, path).toMatchObject({ status, body: { error } });
  }
  expect((await server.call('DELETE', '/v1/policies')).headers.allow).toBe('GET, HEAD');

  const connection = await openConnection(server.url);
  connection.send('hello\r\n\r\n');
  await eventually(connection.received).toMatch(/^HTTP\/1.1 400.*{"error":{"code":"VALIDATION/s);
  expect(server.internalErrors).toEqual([]);
});

test('a caller that stalls is cut off', async () => {
  const extend = ({ server }) => {
    expect([server.headersTimeout, server.requestTimeout]).toEqual([10_000, 30_000]);
    server.headersTimeout = 1;
  };
  const connection = await openConnection((await startServer([], { extend })).url);
  connection.send('GET /healthz HTTP/1.1\r\n');
  await eventually(connection.received).toMatch(/^HTTP\/1.1 408.*REQUEST_TIMEOUT/s);
});

test('an unexpected error goes to the log, not to the caller', async () => {
  const error = new Error('a private detail');
  const extend = (app) => app.get('/broken', () => Promise.reject(error));
  const server = await startServer([], { extend });
  const { status, body } = await server.get('/broken');
  expect([status, body.error.code]).toEqual([500, 'INTERNAL_ERROR']);
  expect(JSON.stringify(body)).not.toContain('private');
  expect(server.internalErrors).toEqual([{ error, route: 'GET /broken' }]);
});

test('with nothing to serve, a node is alive, not ready, and decides nothing', async () => {
  const server = await startServer([]);
  for (const { status, body } of [
    await server.enforce({}),
    await server.get('/v1/policies'),
    await server.post('/v1/policies/validate', { documents: [policy('new')] }),
  ]) {
    expect([status, body.error.code]).toEqual([503, 'NO_SNAPSHOT']);
  }
  expect((await server.get('/healthz')).status).toBe(200);
  expect((await server.get('/readyz')).status).toBe(503);
  await server.swap([policy('all')]);
  expect((await server.get('/readyz')).status).toBe(200);
});

test('the manual lists every route, and shows a real error', async () => {
  const server = await startServer([]);
  const { paths } = (await server.get('/openapi.json')).body;
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.keys(operations).map((method) => `${method.toUpperCase()} ${path}`),
  );
  const manual = readFileSync(new URL('../../docs/reference/http-api.md', import.meta.url), 'utf8');
  expect(manual.match(/(?<=^\| `)[A-Z]+ \/[^`]*/gm).sort()).toEqual(routes.sort());
  const [, example] = /```json(.*?)```/s.exec(manual);
  expect((await server.get('/v1/policies?limit=0')).body).toEqual(JSON.parse(example));
});
