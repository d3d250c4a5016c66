import { expect, test } from 'vitest';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { judgedBy } from '../../support/moderation.ts';
import { sharedServer } from '../../support/shared-server.ts';
import { CALLING_OUT, httpValidator } from '../../support/validators.ts';

const time = { ms: Date.now() };
const serve = sharedServer({ ...CALLING_OUT, clock: () => time.ms });

/** The validator answers with each of `statuses`, and then denies. */
async function submit(name, statuses, { headers = {}, policy = {}, validator = {} } = {}) {
  const { url, requests } = await startLoopback((response) =>
    sendJson(response, { decision: 'deny' }, statuses[requests.length - 1] ?? 200, headers),
  );
  const node = await serve([httpValidator(name, url, validator), judgedBy(name, policy)]);
  const { id } = (await node.post('/v1/moderations', { content: 'a', policies: [name] })).body;
  const after = async (ms) => {
    time.ms += ms;
    await node.services.jobs.runDue();
    return { ...(await node.get(`/v1/moderations/${id}`)).body, calls: requests.length };
  };
  await after(0);
  return after;
}

test('a 429 is tried again when it says, before the policy fails open', async () => {
  const options = { headers: { 'retry-after': '20' }, policy: { failureMode: 'fail_open' } };
  const after = await submit('limited', [429], options);
  expect(await after(19_000)).toMatchObject({ status: 'running', calls: 1 });
  const run = await after(2000);
  expect(run).toMatchObject({ result: 'failure', calls: 2 });
  expect(run.policies[0].error).toBeUndefined();
});

test('an open breaker is waited out', async () => {
  const after = await submit('broken', [503], { validator: { circuitBreaker: { failures: 1 } } });
  expect(await after(1000)).toMatchObject({ status: 'running', calls: 1 });
  expect(await after(31_000)).toMatchObject({ status: 'completed', calls: 2 });
});

test('the fifth failure is final', async () => {
  const after = await submit('down', Array(9).fill(503));
  for (const ms of [500, 1000, 2000]) expect((await after(ms)).status).toBe('running');
  const policies = [{ error: expect.stringContaining('503') }];
  expect(await after(4000)).toMatchObject({ result: 'failure', policies, calls: 5 });
});

test.each([
  ['refused', 401, {}, 'failure'],
  ['shadowed', 429, { mode: 'shadow' }, 'success'],
])('a call that is %s is not tried again', async (name, status, policy, result) => {
  const after = await submit(name, [status], { policy });
  expect(await after(0)).toMatchObject({ result, calls: 1 });
});
