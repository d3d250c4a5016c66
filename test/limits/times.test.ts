import { expect, test } from 'vitest';
import { CallMemory } from '../../src/agents/mcp/call-memory.ts';
import { noteFollowUp, takeContinuation } from '../../src/agents/mcp/follow-ups.ts';
import { validateDocuments } from '../../src/compiler/validate-documents.ts';
import { createEngine } from '../../src/engine/engine.ts';
import { MemoryCells } from '../../src/engine/state/memory-cells.ts';
import { provider, rule, startDispatching } from '../support/delivery.ts';
import { document } from '../support/dispatch.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { onWord } from '../support/moderation.ts';
import { policy, settings, snapshotOf } from '../support/project.ts';
import { httpValidator } from '../support/validators.ts';
import { step, workflow } from '../support/workflows.ts';

const [SECOND, HOUR, DAY] = [1000, 3_600_000, 86_400_000];
const URL = 'https://example.com';
const ACTION = { namespace: 'a', tenant: 'a', provider: 'hook', actionType: 'a' };

const spend = (window) => policy('a', { check: { type: 'spend', limit: 1, window } });
const sender = (fields) => provider('a', { type: 'webhook', url: URL, ...fields });

test.each([
  ['a spend window', 3660 * DAY, spend],
  ["a validator's timeout", 120 * SECOND, (timeout) => httpValidator('a', URL, { timeout })],
  [
    "an oauth check's timeout",
    120 * SECOND,
    (timeout) => gatewayPolicy('a', { check: tokenCheck({ timeout }) }),
  ],
  ["a provider's timeout", 120 * SECOND, (timeout) => sender({ timeout })],
  [
    "a ModelProvider's timeout",
    HOUR,
    (timeout) => document('ModelProvider', 'a', { type: 'openai', url: URL, timeout }),
  ],
  ["a provider's longest delay", DAY, (longestDelay) => sender({ retry: { longestDelay } })],
  [
    "an approval's timeout",
    30 * DAY,
    (timeout) => policy('a', { action: { type: 'require_approval', timeout } }),
  ],
  ["an MCP server's timeout", DAY, (timeout) => document('McpServer', 'a', { url: URL, timeout })],
  ["a workflow's timeout", 30 * DAY, (timeout) => workflow('a', [step('a')], { timeout })],
  ["a step's retryFor", 30 * DAY, (retryFor) => workflow('a', [step('a', { retryFor })])],
  ["a group's wait", 30 * DAY, (wait) => rule('a', { type: 'group', by: ['"a"'], wait })],
  ["a delay's for", 30 * DAY, (length) => rule('a', { type: 'delay', for: length })],
  ["a cache's ttl", 30 * DAY, (ttl) => gatewayPolicy('a', { action: { type: 'cache', ttl } })],
  [
    "a schedule's catchUp",
    7 * DAY,
    (catchUp) => document('Schedule', 'a', { cron: '0 9 * * *', catchUp, action: ACTION }),
  ],
  [
    'resolveAfter',
    30 * DAY,
    (resolveAfter) => settings({ alerts: { providers: ['hook'], resolveAfter } }),
  ],
])('%s may be %i ms, and no more', async (_, longestMs, documentWith) => {
  const { content } = await snapshotOf([provider('hook')]);
  const errorsAt = async (ms) =>
    (await validateDocuments([documentWith(`${ms / SECOND}s`)], content)).filter(
      ({ severity }) => severity === 'error',
    );
  expect(await errorsAt(longestMs)).toEqual([]);
  expect(await errorsAt(longestMs + SECOND)).toMatchObject([{ code: 'invalid-value' }]);
});

test('a cost can be settled for an hour', async () => {
  const engine = await createEngine(await snapshotOf([spend('1d')]));
  const settledAfter = async (timeMs) => {
    const { id } = await engine.enforce({ cost: 0.1 }, { timeMs: 0 });
    return (await engine.enforce({ phase: 'post', settles: id, cost: 0 }, { timeMs })).settlement;
  };
  expect([await settledAfter(HOUR - 1), await settledAfter(HOUR)]).toEqual([
    'settled',
    'not_found',
  ]);
});

test('a moderation run is kept for 7 days after its end', async () => {
  const node = await startDispatching([onWord('spam')]);
  const { id } = (await node.post('/v1/moderations', { content: 'a', policies: ['spam'] })).body;
  const statusAfter = (ms) =>
    node.pass(ms).then(async () => (await node.get(`/v1/moderations/${id}`)).status);
  expect([await statusAfter(7 * DAY - HOUR), await statusAfter(2 * HOUR)]).toEqual([200, 404]);
});

test('an MCP call may go on for 10 minutes after it has asked for input', async () => {
  const written = { name: 'pay', args: {} };
  const goesOnAfter = async (ms) => {
    let now = 0;
    const memory = new CallMemory({ cells: new MemoryCells(), clock: () => now });
    const question = { resultType: 'input_required', requestState: 'a' };
    await noteFollowUp(memory, question, { method: 'tools/call', takesToolResult: true, written });
    now = ms;
    const body = { method: 'tools/call', params: { requestState: 'a' } };
    return (await takeContinuation(memory, { text: '', body }, written)) !== undefined;
  };
  expect([await goesOnAfter(600 * SECOND - 1), await goesOnAfter(600 * SECOND)]).toEqual([
    true,
    false,
  ]);
});
