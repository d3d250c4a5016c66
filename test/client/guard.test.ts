import { expect, test, vi } from 'vitest';
import {
  ApprovalDeniedError,
  BylawClient,
  PolicyBlockedError,
  ValidatorDeniedError,
} from '../../src/client/index.ts';
import { failureOf, withClient } from '../support/client.ts';
import { apiKey, keyOf } from '../support/keys.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';
import { policy } from '../support/project.ts';
import { sharedServer } from '../support/shared-server.ts';
import { asking, CALLING_OUT, httpValidator } from '../support/validators.ts';

const masking = (phase) =>
  policy(`mask-${phase}`, { phase, check: { type: 'pii' }, action: 'mask' });
const banning = (phase, field) =>
  policy(`ban-${phase}`, { phase, when: `${field} == "banned"`, message: 'No' });
const budget = policy('budget', { check: { type: 'spend', limit: 1, window: '1h' } });
const review = policy('review', { when: 'input == "pay"', action: 'require_approval' });
const serve = sharedServer(CALLING_OUT);
const startWithClient = async (documents) => withClient(await serve(documents));
const throwing = (error) => () => Promise.reject(error);

test('the call gets the masked input, and the caller the masked output', async () => {
  const { client, sent } = await startWithClient([masking('pre'), masking('post')]);
  const ask = client.guard((input) => `${input}, from dev@example.com`, { agentId: 'a' });
  expect(await ask('to ops@example.com', { orgId: 'acme' })).toBe('to [EMAIL], from [EMAIL]');
  expect(sent[1]).toMatchObject({
    phase: 'post',
    input: 'to [EMAIL]',
    agentId: 'a',
    orgId: 'acme',
  });
});

test('a block before keeps the call from running, and a block after withholds its text', async () => {
  const { client } = await startWithClient([banning('pre', 'input'), banning('post', 'output')]);
  const call = vi.fn(() => 'banned');
  const error = await failureOf(client.guard(call)('banned'));
  expect(error).toBeInstanceOf(PolicyBlockedError);
  expect(error).toMatchObject({
    message: 'blocked by ban-pre: No',
    violations: [{ policy: 'ban-pre' }],
  });
  expect(call).not.toHaveBeenCalled();
  await expect(client.guard(call)('fine')).rejects.toThrow('blocked by ban-post');
  await expect(client.guard(() => ({ text: 'banned' }))('fine')).rejects.toThrow(TypeError);
  await expect(client.enforce({ input: 'banned' })).rejects.toThrow(PolicyBlockedError);
  expect(await client.decide({ input: 'banned' })).toMatchObject({ decision: 'block' });
});

test('the real cost replaces the estimate, and a failed call costs nothing', async () => {
  const { client } = await startWithClient([budget]);
  const failure = new Error('the model is down');
  expect(await failureOf(client.guard(throwing(failure))('a', { cost: 1 }))).toBe(failure);
  await client.guard(() => ({ output: 'ok', cost: 0.25 }))('a', { cost: 1 });
  await client.guard(() => 'ok')('a', { cost: 0.75 });
  await expect(client.enforce({ cost: 0.01 })).rejects.toThrow('blocked by budget');
  await expect(client.enforce({})).rejects.toThrow('budget, which failed');
});

test('the error phase can mask or withhold what the call threw', async () => {
  const { client } = await startWithClient([masking('error'), banning('error', 'output')]);
  const shown = (message) => failureOf(client.guard(throwing(new Error(message)))('a'));
  expect((await shown('no user ops@example.com')).message).toBe('no user [EMAIL]');
  expect(await shown('banned')).toBeInstanceOf(PolicyBlockedError);
});

test("a validator's denial has its own error", async () => {
  const { url } = await startLoopback((response) =>
    sendJson(response, { decision: 'deny', reason: 'over budget' }),
  );
  const noting = policy('note', { action: 'warn' });
  const { client } = await startWithClient([
    httpValidator('finance', url),
    asking('finance'),
    noting,
  ]);
  const error = await failureOf(client.enforce({}));
  expect(error).toBeInstanceOf(ValidatorDeniedError);
  expect(error).toBeInstanceOf(PolicyBlockedError);
  expect(error.validatorViolations).toMatchObject([
    { validator: 'finance', reason: 'over budget' },
  ]);
});

async function pendingCall(options = {}) {
  const { client: approver, node } = await startWithClient([
    review,
    budget,
    apiKey('agent', ['client']),
  ]);
  const agent = new BylawClient({ url: node.url, apiKey: keyOf('agent') });
  const call = vi.fn(() => 'paid');
  let outcome = Promise.resolve('');
  const id = await new Promise((resolve) => {
    const onDecision = ({ approval }) => approval && resolve(approval.id);
    outcome = agent
      .guard(call)('pay', { cost: 1, onDecision, ...options })
      .catch((error) => error);
  });
  return { approver, call, id, outcome };
}

test('the call waits for its approval', async () => {
  const { approver, call, id, outcome } = await pendingCall();
  const listed = [];
  for await (const approval of approver.approvals.list({ status: 'pending' }))
    listed.push(approval.id);
  expect(listed).toEqual([id]);
  await expect(approver.enforce({ input: 'pay', cost: 0 }, { dryRun: true })).rejects.toThrow(
    'dry run',
  );
  expect(call).not.toHaveBeenCalled();
  await approver.approvals.approve(id);
  expect(await outcome).toBe('paid');
  await expect(approver.approvals.reject(id)).rejects.toMatchObject({
    code: 'CONFLICT',
    status: 409,
  });
});

test('a rejected call never runs, and gives its estimate back', async () => {
  const { approver, call, id, outcome } = await pendingCall();
  await approver.approvals.reject(id, { comment: 'not today' });
  expect(await outcome).toBeInstanceOf(ApprovalDeniedError);
  expect((await outcome).approval).toMatchObject({ status: 'rejected', comment: 'not today' });
  expect(call).not.toHaveBeenCalled();
  expect(await approver.decide({ cost: 1 })).toMatchObject({ decision: 'allow' });
});

test('a wait ends with its signal, or its time', async () => {
  const controller = new AbortController();
  const aborted = await pendingCall({ signal: controller.signal });
  controller.abort('enough');
  expect(await aborted.outcome).toBe('enough');
  expect(await aborted.approver.decide({ cost: 1 })).toMatchObject({ decision: 'allow' });
  const late = await pendingCall({ waitMs: 20 });
  expect(await late.outcome).toMatchObject({ code: 'TIMEOUT' });
  expect(await late.approver.decide({ cost: 1 })).toMatchObject({ decision: 'allow' });
  expect([...aborted.call.mock.calls, ...late.call.mock.calls]).toEqual([]);
});

test('moderate gives the completed run, also after a review', async () => {
  const appliesTo = ['moderate'];
  const { client } = await startWithClient([
    { ...banning('pre', 'input'), appliesTo },
    { ...review, appliesTo },
  ]);
  const policies = ['ban-pre', 'review'];
  expect(await client.moderate({ content: 'banned', policies })).toMatchObject({
    result: 'failure',
  });
  const { id } = await client.moderations.start({ content: 'fine', policies });
  expect(await client.moderations.wait(id)).toMatchObject({ result: 'success' });
  expect((await client.moderations.list({ status: 'completed' }).next()).value.id).toBe(id);
  const reviewed = client.moderate({ content: 'pay', policies });
  const pending = async () => (await client.approvals.list().next()).value;
  await expect.poll(pending, { timeout: 15_000 }).toBeDefined();
  await client.approvals.approve((await pending()).id);
  expect(await reviewed).toMatchObject({ status: 'completed', result: 'success' });
});

test("a node's refusal keeps its code and fields", async () => {
  const { client, node } = await startWithClient([policy('all')]);
  const error = await failureOf(client.guard(() => '', { agentID: 'a' })('a'));
  expect(error).toMatchObject({
    code: 'VALIDATION_ERROR',
    status: 400,
    fields: { agentID: expect.any(String) },
  });
  await expect(new BylawClient({ url: node.url }).enforce({})).rejects.toMatchObject({
    status: 401,
  });
});

/** Whether the budget of 1 has exactly this much left. */
async function hasLeft(client, cost) {
  const verdictAt = async (cost) => (await client.decide({ cost }, { dryRun: true })).decision;
  return (await verdictAt(cost)) === 'allow' && (await verdictAt(cost + 0.01)) === 'block';
}

test.each([
  [{ output: null, cost: 0.25 }, 0.75],
  [{ output: undefined, cost: 0.25 }, 0.75],
  [{ cost: 0.25 }, 0.75],
  [{ output: null, cost: null }, 0.5],
  [null, 0.5],
  [undefined, 0.5],
])('the result %o is no text', async (result, left) => {
  const { client } = await startWithClient([budget]);
  expect(await client.guard(() => result)('a', { cost: 0.5 })).toBe('');
  expect(await hasLeft(client, left)).toBe(true);
});

const HUGE = 'x'.repeat(2 ** 21);
const failing = () => {
  throw new Error('the listener failed');
};

test.each([
  ['the output is no string', () => ({ output: ['a'], cost: 0.25 }), {}, 0.75],
  ['the text is in another field', () => ({ text: 'a', cost: 0.25 }), {}, 0.75],
  ['the output is too large', () => ({ output: HUGE, cost: 0.25 }), {}, 0.75],
  ['the error is too large', throwing(new Error(HUGE)), {}, 1],
  ['what is thrown has no text', throwing(Object.create(null)), {}, 1],
  ['onDecision throws', () => 'a', { onDecision: failing }, 1],
])('the cost is settled when %s', async (_, call, options, left) => {
  const { client } = await startWithClient([budget]);
  await failureOf(client.guard(call)('a', { cost: 0.5, ...options }));
  expect(await hasLeft(client, left)).toBe(true);
});

test('the call gets the masked tool call, and both phases the model and the session', async () => {
  const mask = policy('mask', { check: { type: 'pii', fields: ['tool.args'] }, action: 'mask' });
  const { client, sent } = await startWithClient([mask]);
  const call = vi.fn(() => 'sent');
  const fields = { model: 'small', sessionId: 's1' };
  const ask = (args) => client.guard(call, fields)('', { tool: { name: 'mail', args } });
  await ask({ to: 'ann@example.com', id: 2n ** 60n });
  await ask({ to: 'nobody' });
  expect(call.mock.calls.map(([, { tool }]) => tool)).toEqual([
    { name: 'mail', args: { to: '[EMAIL]', id: 2n ** 60n } },
    { name: 'mail', args: { to: 'nobody' } },
  ]);
  expect(sent.slice(0, 2)).toMatchObject([
    fields,
    { ...fields, tool: { args: { to: '[EMAIL]' } } },
  ]);
});

test('the error has the reason when a validator denies, and when it is down', async () => {
  const service = await startLoopback((response) =>
    sendJson(response, { decision: 'deny', reason: 'over budget' }),
  );
  const ask = asking('finance', { message: 'No' });
  const { client } = await startWithClient([httpValidator('finance', service.url), ask]);
  await expect(client.enforce({})).rejects.toThrow('blocked by ask-finance: No (over budget)');
  service.handle = (response) => sendJson(response, {}, 503);
  const { message, violations, decision } = await failureOf(client.enforce({}));
  const cause = expect.stringMatching(/validator finance: .*503/);
  expect([message, decision.violations]).toEqual([cause, []]);
  expect(violations).toMatchObject([{ policy: 'ask-finance', action: 'block', message: cause }]);
});
