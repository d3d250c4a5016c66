import { inspect } from 'node:util';
import { expect, test, vi } from 'vitest';
import { BylawClient, NodeError } from '../../src/client/index.ts';
import { failureOf } from '../support/client.ts';
import { sendJson, startLoopback, trickle } from '../support/loopback.ts';

const ALLOW = { id: 'd', decision: 'allow', violations: [], faults: [] };
const WAIT = { ...ALLOW, decision: 'require_approval', approval: { id: 'a' } };
const json =
  (body, status = 200, headers = {}) =>
  (response) =>
    sendJson(response, body, status, headers);
const hangUp = (response) => response.destroy();
const inTurn =
  (...answers) =>
  (response) =>
    (answers.length > 1 ? answers.shift() : answers[0])(response);

async function guarded(handle, options = {}) {
  const service = await startLoopback(handle);
  const call = vi.fn(() => 'text');
  return { service, call, ask: new BylawClient({ url: service.url, ...options }).guard(call) };
}

test.each([
  ['a hang-up', 'UNREACHABLE', hangUp],
  ['a page', 'UNEXPECTED_ANSWER', (response) => response.end('<h1>Sign in</h1>')],
  ['an empty object', 'UNEXPECTED_ANSWER', json({})],
  ['an unknown verdict', 'UNEXPECTED_ANSWER', json({ ...ALLOW, decision: 'later' })],
  ['an input that is not text', 'UNEXPECTED_ANSWER', json({ ...ALLOW, input: null })],
  ['an allow with a status of 500', 'UNEXPECTED_ANSWER', json(ALLOW, 500)],
  ['a redirect', 'UNEXPECTED_ANSWER', inTurn(json({}, 307, { location: '/' }), json(ALLOW))],
  [
    'another approval',
    'UNEXPECTED_ANSWER',
    inTurn(json(WAIT), json({ id: 'b', status: 'approved' })),
  ],
  ['an unknown status', 'UNEXPECTED_ANSWER', inTurn(json(WAIT), json({ id: 'a', status: 'fine' }))],
  ['an outage that outlasts a wait', 'UNREACHABLE', inTurn(json(WAIT), hangUp)],
])('on %s the call does not run', async (_name, code, handle) => {
  const { ask, call } = await guarded(handle, { reconnectMs: 1 });
  const error = await failureOf(ask('a'));
  expect(error).toBeInstanceOf(NodeError);
  expect(error.code).toBe(code);
  expect(call).not.toHaveBeenCalled();
});

test.each([() => {}, trickle])(
  'the time-out covers the headers and the body (%#)',
  async (handle) => {
    const { ask } = await guarded(handle, { timeoutMs: 50 });
    await expect(ask('a')).rejects.toMatchObject({ code: 'TIMEOUT' });
  },
);

test.each([
  ['output', () => 'unread'],
  ['error', () => Promise.reject(new Error('unread'))],
])("a call's %s is withheld if the node is lost, and nothing is sent twice", async (_, act) => {
  const { ask, call, service } = await guarded(inTurn(json(ALLOW), hangUp));
  call.mockImplementation(act);
  const error = await failureOf(ask('a'));
  expect([error.code, service.requests.length]).toEqual(['UNREACHABLE', 2]);
  expect(inspect(error)).not.toContain('unread');
});

test("a held moderation ends with waitMs, and not with a request's time-out", async () => {
  const { url } = await startLoopback(() => {});
  const client = new BylawClient({ url, timeoutMs: 1 });
  await expect(client.moderate({ content: '' }, { waitMs: 30 })).rejects.toThrow(
    'no result of the moderation within 30 ms',
  );
});

test('a wait outlasts a short outage', async () => {
  const approved = json({ id: 'a', status: 'approved' });
  const { ask } = await guarded(inTurn(json(WAIT), hangUp, json({}, 502), approved, json(ALLOW)));
  expect(await ask('a')).toBe('text');
});

test('an aborted signal sends nothing', async () => {
  const { ask, service } = await guarded(json(ALLOW));
  await expect(ask('a', { signal: AbortSignal.abort() })).rejects.toMatchObject({
    name: 'AbortError',
  });
  expect(service.requests).toEqual([]);
});

test.each([
  { url: undefined },
  { url: 'localhost:8080' },
  { url: 'http://me:hush@localhost' },
  { apiKey: 'hush\nhush' },
  { timeoutMs: 0 },
])('the options %j are refused, and not quoted', (options) => {
  expect(() => new BylawClient({ url: 'http://localhost', ...options })).toThrow(
    /^(url|apiKey|timeoutMs) (?!.*hush)/,
  );
});
