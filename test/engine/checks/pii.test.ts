import { expect, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { FoundValues } from '../../../src/detectors/pii/found-values.ts';
import { PiiScanner } from '../../../src/detectors/pii/scanner.ts';
import { createEngine } from '../../../src/engine/engine.ts';
import { maskedBody } from '../../../src/engine/gateway/body-pii.ts';
import { parseBody } from '../../../src/engine/gateway/content.ts';
import { RedactionChecker } from '../../../src/review/replay/redacted-request.ts';
import { bytesIn, recordsOf } from '../../support/audit.ts';
import { diffOf } from '../../support/diff.ts';
import { policy, settings, snapshotOf, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const ADDRESS = 'front.desk@example.com';
const pii = (options = {}, fields = {}) =>
  policy('pii', { check: { type: 'pii', ...options }, action: 'mask', ...fields });
const decide = async (documents, request) =>
  (await createEngine(await snapshotOf(documents))).enforce(request, { explain: true });

test('masks every string under a field, with its key as context, for later policies too', async () => {
  const later = policy('later', { when: 'input.contains("@")', evaluationOrder: 900 });
  const metadata = { user: { homePhone: '5550143', n: 1 }, chat: [{ text: ADDRESS, by: ADDRESS }] };
  const fields = ['input', 'metadata.user', 'metadata.chat.text', 'metadata.absent'];
  const decision = await decide([pii({ fields }), later], { input: ADDRESS, metadata });
  expect(decision).toMatchObject({
    decision: 'allow',
    violations: [{ policy: 'pii', action: 'mask', detected: ['email', 'phone'] }],
    input: '[EMAIL]',
    metadata: { user: { homePhone: '[PHONE]', n: 1 }, chat: [{ text: '[EMAIL]', by: ADDRESS }] },
  });
  expect(metadata.user.homePhone).toBe('5550143');
});

test('a key that says little takes the key above it too', async () => {
  const metadata = { phone: { number: '5550143' }, order: { number: '202-555-0143' } };
  const decision = await decide([pii({ fields: ['metadata'] })], { metadata });
  expect(decision.metadata).toEqual({ ...metadata, phone: { number: '[PHONE]' } });
});

test('a record keeps what is ignored, keeps JSON valid, and hides decoded copies', async () => {
  const node = await startServer([pii({ ignore: ['10.0.0.12', 'example.org'] })]);
  const input = '{"card":4111111111111111,"to":"ana\\u0040example.com","from":"a@example.org"}';
  const metadata = { copy: 'ana@example.com', own: 'a@example.org' };
  const { body } = await node.post('/v1/enforce', {
    input: `${input} 10.0.0.1 10.0.0.12`,
    metadata,
  });
  const expected = '{"card":"[CREDIT_CARD]","to":"[EMAIL]","from":"a@example.org"} [IP] 10.0.0.12';
  const [{ payload }] = await recordsOf(node, 'action=decision.enforce');
  expect([body.input, payload.request.input]).toEqual([expected, expected]);
  expect(payload.request.metadata).toEqual({ ...metadata, copy: '[EMAIL]' });
});

test('a number is found like its digits in a text, though a mask does not change its type', async () => {
  const blocks = [pii({}, { action: 'block' })];
  const decisionOn = async (args) =>
    (await decide(blocks, { tool: { name: 'pay', args } })).decision;
  expect(await decisionOn({ card: 4111111111111111 })).toBe('block');
  expect(await decisionOn({ cards: [4980916519894289629n] })).toBe('block');
  expect(await decisionOn({ customerPhone: 2025550143 })).toBe('block');
  expect(await decisionOn({ orderId: 4111111111111111, mobile_users: 12345678 })).toBe('allow');

  const node = await startServer([pii({ fields: ['tool.args'] })]);
  const tool = { name: 'pay', args: { card: 4111111111111111, amount: 1250000 } };
  const { body } = await node.post('/v1/enforce', { tool });
  expect([body.violations, body.tool]).toEqual([[], undefined]);
  const [{ payload }] = await recordsOf(node, 'action=decision.enforce');
  expect(payload.request.tool.args).toEqual({ card: '[CREDIT_CARD]', amount: 1250000 });
});

test('a name is no copy inside another word', () => {
  const values = new FoundValues();
  values.add('Ann', [{ kind: 'person', start: 0, end: 3 }]);
  expect(values.mask("Ann's Annual report")).toBe("[PERSON]'s Annual report");
});

test.each([
  ['application/json', '{"mobile_users":12345678,"cc":"a@example.org"}', undefined],
  [
    'application/json',
    '{"homePhone":5550143,"a":"\\u003ca@b.co"}',
    '{"homePhone":"[PHONE]","a":"\\u003c[EMAIL]"}',
  ],
  [
    'application/x-www-form-urlencoded',
    'a=hi+a%40b.co&cc=a%40example.org',
    'a=hi+%5BEMAIL%5D&cc=a%40example.org',
  ],
  ['text/csv', 'id,phone\n1234567,5550143\n', 'id,phone\n1234567,[PHONE]\n'],
])('a body of %s is masked through its structure: %s', (type, text, expected = text) => {
  const scanner = new PiiScanner({ ignore: ['example.org'] });
  const content = parseBody(Buffer.from(text), type, 'request');
  expect(maskedBody(content, [[]], scanner, new Set())).toBe(expected);
});

test('after the call it reads the output', async () => {
  const request = { phase: 'post', input: ADDRESS, output: ADDRESS };
  const { input, output } = await decide([pii({}, { phase: 'post' })], request);
  expect([input, output]).toEqual([undefined, '[EMAIL]']);
});

test.each([
  [policy('p', { action: 'mask' }), 'needs a pii check'],
  [pii({ detect: [] }), 'looks for nothing'],
  [pii({ patterns: ['a(?=b)'] }), 'RE2'],
  [pii({ patterns: ['a*'] }), 'matches the empty text'],
  [pii({ keywords: [' '] }), 'blank'],
  [pii({ fields: ['imput'] }), 'unknown variable'],
  [pii({ fields: ['cost'] }), 'holds no text'],
  [pii({ fields: ['agentName'] }), 'cannot be masked'],
])('refuses a policy that cannot work (%#)', async (document, message) => {
  const { diagnostics } = await compileProject(writeProject([document]));
  expect(diagnostics).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test('no log, record or database file holds a finding, however evaluation went', async () => {
  const quoting = policy('quoting', {
    when: 'metadata[input] == 1',
    failureMode: 'fail_open',
    evaluationOrder: 1,
  });
  const exit = policy('exit', { when: 'cost == 0.0', action: 'allow', evaluationOrder: 2 });
  const projects = [
    [pii()],
    [pii(), settings({ audit: { redact: { fields: ['other'] } } })],
    [pii({}, { action: 'block' })],
    [pii({}, { action: 'warn', mode: 'shadow' })],
    [pii(), exit],
  ];
  const node = await startServer([pii()]);
  const metadata = { copy: [`<${ADDRESS}>`], [ADDRESS]: 1, card: 4111111111111111, other: 'kept?' };
  const body = { input: `${ADDRESS} 4111 1111 1111 1111`, orgId: ADDRESS, metadata };
  const answers = [];
  for (const documents of projects) {
    await node.swap([...documents, quoting]);
    const headers = { 'x-actor-id': ADDRESS, 'x-actor-type': 'user' };
    answers.push((await node.post('/v1/enforce?explain=true', body, { headers })).body);
  }
  const records = await recordsOf(node, 'action=decision.enforce');
  expect(answers.map(({ faults }) => faults.length)).toEqual([1, 1, 1, 1, 1]);
  expect(records.map(({ payload }) => payload.request.input)).toEqual(
    projects.map(() => '[EMAIL] [CREDIT_CARD]'),
  );
  const everything = JSON.stringify([answers, records, node.logged]) + bytesIn(node.dataFolder);
  expect(everything).toContain('[CREDIT_CARD]');
  expect(everything).not.toMatch(/front\.desk|4111 ?1111/);

  const { request, redacted } = records[0].payload;
  const standInFor = async (document) =>
    new RedactionChecker((await snapshotOf([document])).content.policies).substituteRequest(
      'enforce',
      request,
      redacted,
    );
  expect(await standInFor(pii())).toBeUndefined();
  expect(await standInFor(policy('cap', { when: 'cost > 1.0' }))).toBeDefined();
});

test.each([
  [[pii()], [pii({ detect: ['email'] })], ['pii-narrowed']],
  [
    [pii({ keywords: ['a'] }, { action: 'block' })],
    [pii({}, { action: 'block' })],
    ['pii-narrowed'],
  ],
  [[pii({ fields: ['metadata'] })], [pii({ fields: ['metadata.user'] })], ['pii-narrowed']],
  [[pii(), policy('other')], [policy('other')], ['policy-removed']],
  [[pii()], [pii({}, { action: 'warn' })], ['action-softened']],
  [
    [pii({ detect: ['email'] })],
    [pii({ fields: ['input', 'metadata', 'tool.args'] }, { action: 'block' })],
    [],
  ],
])('diff reports what weakens masking (%#)', async (before, after, codes) => {
  const { changes } = await diffOf(before, after);
  expect(changes.flatMap(({ risks }) => risks.map(({ code }) => code))).toEqual(codes);
});
