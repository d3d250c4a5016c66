// A tool call, from the request to its record, its validators and its approvers.

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bytesIn, download, recordsOf } from '../support/audit.ts';
import { bylawInProcess } from '../support/cli-in-process.ts';
import { hook, provider, startDispatching, startService } from '../support/delivery.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';
import { startOpenAi } from '../support/openai.ts';
import { policy, settings, writeFiles, writeProject } from '../support/project.ts';
import { startServer } from '../support/server.ts';
import { asking, CALLING_OUT, httpValidator, llmValidator } from '../support/validators.ts';

const EMAIL = 'ann@example.com';
const CALL = {
  tool: { name: 'refund', args: { amount: 250, to: EMAIL, pin: 'open-sesame' } },
  model: 'small',
  sessionId: 'session-1',
};

const masking = (fields = undefined) =>
  policy('mask', { check: { type: 'pii', fields }, action: 'mask', evaluationOrder: 1 });
const review = (fields = {}) =>
  policy('review', { action: { type: 'require_approval', notify: 'approvers' }, ...fields });

test.each([
  ['a mask that leaves the arguments alone', undefined, undefined],
  ['a mask of the arguments', ['tool.args'], { ...CALL.tool.args, to: '[EMAIL]' }],
])('with %s, nothing stored or logged has what is hidden', async (_, fields, args) => {
  const redacting = settings({ audit: { redact: { fields: ['pin'] } } });
  const documents = [masking(fields), review(), provider('approvers'), redacting];
  const node = await startDispatching(documents);
  const { body } = await node.enforce(CALL);
  expect(body.tool?.args).toEqual(args);
  await node.pass();

  const shown = { ...CALL, tool: { name: 'refund', args: { to: '[EMAIL]', pin: '[REDACTED]' } } };
  const [{ payload }] = await recordsOf(node, 'action=decision.enforce');
  expect(payload.request).toMatchObject(shown);
  expect(payload.decision.tool?.args.pin).toBe(args && '[REDACTED]');
  expect((await node.get(`/v1/approvals/${body.approval.id}`)).body.request).toMatchObject(shown);
  expect(node.lines()).toMatchObject([{ payload: shown }]);
  const csv = await (await download(node, 'format=csv')).text();
  expect(csv).toContain('session-1');
  const everything = bytesIn(node.dataFolder) + JSON.stringify(node.logged) + csv;
  expect(everything).not.toMatch(/ann@example|open-sesame/);
});

test('with storePayload off, no tool call is stored or sent to approvers', async () => {
  const storing = settings({ audit: { storePayload: false } });
  const documents = [masking(['tool.args']), review(), provider('approvers'), storing];
  const node = await startDispatching(documents);
  expect((await node.enforce(CALL)).body.tool.name).toBe('refund');
  await node.pass();
  expect(node.lines()).toHaveLength(1);
  expect(bytesIn(node.dataFolder) + JSON.stringify(node.logged)).not.toMatch(/sesame|session-1/);
});

test("an approver's page and notice show the call and its message as text", async () => {
  const [service, slack] = [await startService(), await startLoopback((out) => out.end('ok'))];
  const node = await startDispatching(
    [
      review({ messageExpression: '"Refund for " + tool.args.note' }),
      policy('chat', { action: { type: 'require_approval', notify: 'chat' } }),
      hook('approvers', service),
      provider('chat', { type: 'slack', url: { secret: 'SLACK' } }),
    ],
    { publicUrl: 'https://bylaw.example.com', environment: { BYLAW_SECRET_SLACK: slack.url } },
  );
  const note = '<!channel> <b>now</b>\nhttps://example.org/approve';
  await node.enforce({ ...CALL, tool: { name: 'refund', args: { note } } });
  await node.enforce({ tool: { name: 'upload', args: { note, data: 'x'.repeat(500_000) } } });
  const counts = () => node.pass(1000).then(() => [service.requests.length, slack.requests.length]);
  await expect.poll(counts, { timeout: 15_000 }).toEqual([2, 2]);

  const notices = service.requests.map(({ text }) => JSON.parse(text));
  const [small, large] = ['refund', 'upload'].map((name) =>
    notices.find(({ tool }) => tool.name === name),
  );
  expect(small).toMatchObject({ tool: { args: { note } }, model: 'small', sessionId: 'session-1' });
  expect(small.messages).toContain(`Refund for ${note}`);
  expect(small.body.match(/^https:.*/gm)).toEqual([small.link]);
  expect(large.tool).toEqual({ name: 'upload' });
  expect(large.body.length).toBeLessThan(1000);
  for (const { text } of slack.requests) {
    expect(JSON.parse(text).text).toMatch(/Reason: Refund for &lt;!channel&gt;.*Tool call: /s);
  }
  const { body: page } = await node.get(new URL(small.link).pathname);
  expect(page).toMatch(/Refund for &#60;!channel.*<dt>tool<.*refund.*small.*session-1/s);
  expect(page).not.toContain('<b>');
});

test('an HTTP validator gets the call, from a node as from `validators test`', async () => {
  const service = await startLoopback((response) => sendJson(response, { decision: 'allow' }));
  const documents = [httpValidator('v', service.url), asking('v')];
  const node = await startServer(documents, CALLING_OUT);
  await node.enforce({});
  await node.enforce(CALL);
  const file = join(writeFiles({ 'call.json': JSON.stringify(CALL) }), 'call.json');
  const flags = ['--request', file, '--allow-net', '127.0.0.1'];
  await bylawInProcess(['validators', 'test', 'v', writeProject(documents), ...flags], {
    env: CALLING_OUT.environment,
  });

  const [plain, ...calls] = service.requests.map(({ text }) => JSON.parse(text));
  expect(Object.keys(plain).filter((name) => name in CALL)).toEqual([]);
  const expected = { ...CALL, tool: { ...CALL.tool, server: '' }, tools: ['refund'] };
  expect(calls).toMatchObject([expected, expected]);
});

test('a judge is shown a tool call that has no text beside it, and may quote it', async () => {
  const command = 'rm -rf "/data"';
  const rules = [{ id: '1.1', violated: true, confidence: 1, matchedText: command }];
  const judge = await startOpenAi(() => ({ reasoning: '', allowed: false, confidence: 1, rules }));
  const ruleGroups = [{ name: 'safety', rules: ['Nothing is deleted'] }];
  const documents = [llmValidator('v', `${judge.url}/v1`, { ruleGroups }), asking('v')];
  const node = await startServer(documents, CALLING_OUT);
  const call = { ...CALL, tool: { name: 'shell', args: { command } } };
  const { body } = await node.enforce(call);
  await node.enforce({ input: 'hello' });

  expect(body.violations[0].ruleGroups[0].rules[0].matchedText).toBe(command);
  const [withTool, without] = judge.requests.map(({ text }) => JSON.parse(text).messages);
  expect(JSON.parse(withTool[1].content)).toMatchObject({ content: '', ...call });
  expect(withTool[0].content).toContain('Judge that call');
  expect(without[0].content).not.toContain('tool');
  expect(without[1].content).toBe('{"content":"hello"}');
});
