import { expect, test } from 'vitest';
import { isLoopback } from '../../../src/server/access/access.ts';
import { ADMIN_TOKEN, openConnection } from '../../support/http.ts';
import { eventually } from '../../support/node.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const noKey = { headers: { authorization: undefined } };

test('a route is closed by default, however its URL is spelled', async () => {
  const extend = (app) => app.get('/new', () => ({}));
  const server = await startServer([policy('all')], { extend });
  for (const path of ['/new', '/%761/node', `${server.url}/v1/node`]) {
    expect((await server.get(path)).status, path).toBe(200);
    expect((await server.get(path, noKey)).status, path).toBe(401);
    expect((await server.call('HEAD', path, noKey)).status, path).toBe(401);
  }
});

test('takes exactly the token, as a bearer key', async () => {
  const server = await startServer([policy('all')]);
  const withHeader = (authorization) => server.get('/v1/node', { headers: { authorization } });
  expect((await withHeader(`bearer ${ADMIN_TOKEN}`)).status).toBe(200);
  for (const wrong of [
    '',
    'Bearer',
    ADMIN_TOKEN,
    `Basic ${ADMIN_TOKEN}`,
    `Bearer ${ADMIN_TOKEN}x`,
    `Bearer ${ADMIN_TOKEN.repeat(2)}`,
    `Bearer ${ADMIN_TOKEN.slice(0, -1)}`,
    `Bearer ${ADMIN_TOKEN.toUpperCase()}`,
  ]) {
    const { status, headers, body } = await withHeader(wrong);
    expect([status, body.error.code], wrong).toEqual([401, 'UNAUTHORIZED']);
    expect(headers['www-authenticate']).toBe('Bearer');
  }
});

test('the key is checked before the body is read', async () => {
  const connection = await openConnection((await startServer([policy('all')])).url);
  connection.send(
    'POST /v1/enforce HTTP/1.1\r\nHost: localhost\r\n' +
      'Content-Type: application/json\r\nContent-Length: 100\r\n\r\n',
  );
  await eventually(connection.received).toMatch(/^HTTP\/1.1 401/);
});

test('a dev node needs no key, and refuses a foreign Host or Origin', async () => {
  const server = await startServer([policy('all')], { access: { kind: 'local' } });
  const { port } = new URL(server.url);
  for (const [headers, status] of [
    [{}, 200],
    [{ host: `LOCALHOST:${port}` }, 200],
    [{ host: `[::1]:${port}` }, 200],
    [{ origin: server.url }, 200],
    [{ origin: `http://localhost:${port}` }, 200],
    [{ host: `site.example:${port}` }, 403],
    [{ host: 'localhost.site.example' }, 403],
    [{ host: `localhost:${port}@site.example` }, 403],
    [{ origin: `http://site.example:${port}` }, 403],
    [{ origin: 'http://localhost:1' }, 403],
    [{ origin: 'null' }, 403],
  ]) {
    const answer = await server.enforce({}, { headers: { ...noKey.headers, ...headers } });
    expect(answer.status, JSON.stringify(headers)).toBe(status);
  }
});

test('loopback is judged from the text alone', () => {
  const local = ['localhost', '127.0.0.1', '127.8.9.1', '::1'];
  const foreign = ['', '0.0.0.0', '::', '192.0.2.1', '127.0.0.1.site.example', '127.example'];
  expect([...local, ...foreign].filter(isLoopback)).toEqual(local);
});
