import { expect, test } from 'vitest';
import { apiKey, keyOf, withKey } from '../../support/keys.ts';
import { policy } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const NOON = Date.parse('2030-01-01T12:00:00Z');
const app = apiKey('app', ['client']);

test('a snapshot adds and revokes a key at once', async () => {
  const server = await startServer([policy('all')]);
  const status = async () => (await server.enforce({}, withKey('app'))).status;
  expect(await status()).toBe(401);
  await server.swap([policy('all'), app]);
  expect(await status()).toBe(200);
  const hashAsKey = { headers: { authorization: `Bearer ${app.hash.slice(7)}` } };
  expect((await server.enforce({}, hashAsKey)).status).toBe(401);
  await server.swap([policy('all')]);
  expect(await status()).toBe(401);
});

test('before any snapshot the admin token works, and a key is told to try again', async () => {
  const server = await startServer([]);
  expect((await server.get('/v1/whoami')).body).toMatchObject({ name: 'admin', type: 'operator' });
  expect((await server.get('/v1/whoami', withKey('app'))).body.error.code).toBe('NO_SNAPSHOT');
});

test('a node with no token takes only keys', async () => {
  const server = await startServer([app], { access: { kind: 'bearer', adminToken: undefined } });
  expect((await server.get('/v1/whoami', withKey('app'))).status).toBe(200);
  for (const authorization of [undefined, 'Bearer', 'Bearer undefined']) {
    expect((await server.get('/v1/whoami', { headers: { authorization } })).status).toBe(401);
  }
});

test('a key works until the millisecond of its expiry', async () => {
  let now = NOON - 1;
  const key = apiKey('app', ['client'], { tenants: ['a'], expiresAt: '2030-01-01T13:00:00+01:00' });
  const server = await startServer([key], { clock: () => now });
  expect((await server.get('/v1/whoami', withKey('app'))).body).toEqual({
    name: 'app',
    type: 'api_key',
    roles: ['client'],
    tenants: ['a'],
    expiresAt: '2030-01-01T12:00:00.000Z',
  });
  now = NOON;
  const { status, body } = await server.get('/v1/whoami', withKey('app'));
  expect(status).toBe(401);
  expect(body.error.message).toBe('the key "app" expired at 2030-01-01T12:00:00.000Z');
});

test('a key that is limited to tenants must name one of them', async () => {
  const server = await startServer([apiKey('app', ['admin'], { tenants: ['acme', 'initech'] })]);
  const status = async (body) => (await server.enforce(body, withKey('app'))).status;
  expect([await status({ orgId: 'acme' }), await status({ orgId: 'initech' })]).toEqual([200, 200]);
  const others = [undefined, null, '', 'globex', 'ACME', 'acme ', 'acme,initech', ['acme']];
  for (const body of [...others.map((orgId) => ({ orgId })), null, []]) {
    expect(await status(body), JSON.stringify(body)).toBe(403);
  }
  const { error } = (await server.enforce({}, withKey('app'))).body;
  expect(error.message).toContain('set orgId to "acme" or "initech"');
});

test('a route that declares no roles is for admin alone', async () => {
  const extend = (fastify) => fastify.get('/new', () => ({}));
  const keys = [apiKey('most', ['client', 'approver', 'auditor']), apiKey('root', ['admin'])];
  const server = await startServer(keys, { extend });
  expect((await server.get('/new', withKey('most'))).status).toBe(403);
  expect((await server.get('/new', withKey('root'))).status).toBe(200);
});

test('the actor headers are kept as onBehalfOf, within bounds, for that request only', async () => {
  const server = await startServer([app]);
  const ask = async (id, type) =>
    (await server.get('/v1/whoami', withKey('app', { 'x-actor-id': id, 'x-actor-type': type })))
      .body;
  expect(await ask('admin', 'agent')).toMatchObject({
    name: 'app',
    roles: ['client'],
    onBehalfOf: { id: 'admin', type: 'agent' },
  });
  expect((await ask('x'.repeat(256))).onBehalfOf).toEqual({ id: 'x'.repeat(256), type: 'user' });
  for (const spelling of ['café', Buffer.from('café').toString('latin1')]) {
    expect((await ask(spelling)).onBehalfOf.id).toBe('café');
  }
  expect((await ask()).onBehalfOf).toBeUndefined();
  for (const [id, type, cause] of [
    ['x'.repeat(257), undefined, 'limit of 256 bytes'],
    ['x', 'x'.repeat(65), 'limit of 64 bytes'],
    ['a\tb', undefined, 'control character'],
    [undefined, 'user', 'needs the header X-Actor-Id'],
  ]) {
    expect((await ask(id, type)).error.message).toContain(cause);
  }
});

test('a long-lived response can ask whether its caller is still valid', async () => {
  let [now, caller] = [NOON - 1, undefined];
  const extend = (fastify) =>
    fastify.get('/held', { config: { roles: ['auditor'] } }, (request) => {
      caller = request.caller;
      return {};
    });
  const key = apiKey('app', ['auditor'], { expiresAt: '2030-01-01T12:00:00Z' });
  const server = await startServer([key], { extend, clock: () => now });
  await server.get('/held', withKey('app', { 'x-actor-id': 'someone' }));
  const isValidUnder = async (...documents) => {
    await server.swap([policy('all'), ...documents]);
    return caller.isStillValid();
  };
  expect(await isValidUnder({ ...key, roles: ['client'] })).toBe(false);
  expect(await isValidUnder({ ...key, tenants: ['acme'] })).toBe(false);
  expect(await isValidUnder()).toBe(false);
  expect(await isValidUnder({ ...key, description: 'The same key' })).toBe(true);
  now = NOON;
  expect(caller.isStillValid()).toBe(false);
});

test('validating a key neither adds it nor repeats a key or a running name', async () => {
  const server = await startServer([app]);
  const validate = (document) => server.post('/v1/policies/validate', { documents: [document] });
  expect((await validate(apiKey('new', ['admin']))).status).toBe(200);
  expect((await server.get('/v1/whoami', withKey('new'))).status).toBe(401);
  expect((await validate({ ...app, roles: ['auditor'] })).status).toBe(200);
  const twin = await validate({ ...app, name: 'twin' });
  expect(twin.body.error.fields.hash).toContain('this is also the hash of a running ApiKey');
  const pasted = await validate({ ...app, hash: keyOf('app') });
  expect(pasted.body.error.fields.hash).toContain('never the key itself');
  expect(JSON.stringify(pasted.body)).not.toContain(keyOf('app'));
});
