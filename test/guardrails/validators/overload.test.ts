import { expect, test, vi } from 'vitest';
import { offlineValidators } from '../../../src/engine/offline/answers.ts';
import { toOutboundError } from '../../../src/runtime/outbound/outbound-error.ts';
import { recordsOf } from '../../support/audit.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { sharedServer } from '../../support/shared-server.ts';
import { asking, CALLING_OUT, httpValidator } from '../../support/validators.ts';

const serve = sharedServer(CALLING_OUT);

/** The node runs in this process, so this stalls its event loop, and costs no CPU. */
const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

async function setUp(name, handle, timeout) {
  const service = await startLoopback(handle);
  const fields = { timeout, failureMode: 'fail_open', circuitBreaker: { failures: 1 } };
  const node = await serve([httpValidator(name, service.url, fields), asking(name)]);
  const breaker = node.services.outbound.breakers.of('validator', name);
  return { node, breaker, decide: async () => (await node.enforce({})).body };
}

const OVERLOADED = {
  decision: 'block',
  faults: [{ error: expect.stringContaining('this node is overloaded') }],
};

test("a time-out in the node's own stall blocks, opens no breaker, and replays so", async () => {
  const { node, breaker, decide } = await setUp(
    'stalled',
    (response) => {
      sendJson(response, { decision: 'deny' });
      stall(350);
    },
    '200ms',
  );
  expect(await decide()).toMatchObject(OVERLOADED);
  expect(breaker.isFailing).toBe(false);

  const [{ payload }] = await recordsOf(node, 'action=decision.enforce');
  const [validator] = node.source.engine.snapshot.content.validators;
  const replayed = offlineValidators({ recorded: payload.validatorAnswers }).ask({ validator });
  expect(replayed).toMatchObject({ overloaded: true });
});

test('so does one after a stall that ended in time', async () => {
  const { breaker, decide } = await setUp('slowed', () => stall(250), '400ms');
  expect(await decide()).toMatchObject(OVERLOADED);
  expect(breaker.isFailing).toBe(false);
});

test('so does a node that can open no more sockets', async () => {
  const { node, breaker, decide } = await setUp('exhausted', () => {}, '5s');
  const error = toOutboundError(Object.assign(new Error('connect'), { code: 'EMFILE' }));
  vi.spyOn(node.services.outbound, 'send').mockRejectedValueOnce(error);
  expect(await decide()).toMatchObject(OVERLOADED);
  expect(breaker.isFailing).toBe(false);
});

test("a validator's own error fails open, even in a stall", async () => {
  const { breaker, decide } = await setUp(
    'down',
    (response) => {
      stall(600);
      sendJson(response, {}, 503);
    },
    '2s',
  );
  expect(await decide()).toMatchObject({ decision: 'allow', faults: [{ policy: 'ask-down' }] });
  expect(breaker.state).toBe('open');
});

// A stall of the machine that runs the tests is a real one.
test("a validator's own silence fails open", { retry: 3 }, async () => {
  const { breaker, decide } = await setUp('silent', () => {}, '50ms');
  expect(await decide()).toMatchObject({ decision: 'allow', faults: [{ policy: 'ask-silent' }] });
  expect(breaker.state).toBe('open');
});
