import { expect, test } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { measureImpact } from '../../../src/review/replay/impact.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { download } from '../../support/audit.ts';
import { diffOf } from '../../support/diff.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { compiledProject, policyTest, writeProject } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';
import { asking, CALLING_OUT, httpValidator, llmValidator } from '../../support/validators.ts';

const URL = 'https://validators.example.com/enforce';
const group = { name: 'tone', rules: ['No insults'] };

test.each([
  [[httpValidator('finance', URL), asking('finanse')], 'unknown-validator', '"finance"?'],
  [[httpValidator('v', 'https://me:hunter2@example.com')], 'invalid-value', 'no user, password'],
  [[httpValidator('v', 'ftp://example.com')], 'invalid-value', 'https://HOST'],
  [[httpValidator('v', 'https://example.com:99999')], 'invalid-value', 'host and port'],
  [[httpValidator('v', URL, { signingSecret: 'hunter2' })], 'plain-secret', 'signingSecret'],
  [[httpValidator('v', URL, { signingSecret: undefined })], 'missing-field', 'signingSecret'],
  [[httpValidator('v', URL, { model: 'small' })], 'unknown-field', 'type http has no'],
  [[httpValidator('v', URL, { timeout: '30d' })], 'invalid-value', 'to 2m'],
  [[llmValidator('v', URL, { prompt: undefined })], 'missing-field', 'ruleGroups'],
  [[llmValidator('v', URL, { ruleGroups: [group, { ...group }] })], 'duplicate-name', 'group'],
])('a wrong document gets one diagnostic (%#)', async (documents, code, words) => {
  const { diagnostics } = await compileProject(writeProject(documents));
  expect(diagnostics.map((one) => one.code)).toEqual([code]);
  expect(`${diagnostics[0].message} ${diagnostics[0].help}`).toContain(words);
  expect(JSON.stringify(diagnostics)).not.toContain('hunter2');
});

test('policy tests take canned answers, and a missing one is an unexpected fault', async () => {
  const service = await startLoopback((response) => response.end());
  const step = (answer, expected) => ({
    request: {},
    validators: answer && { finance: answer },
    expect: expected,
  });
  const cases = [
    {
      name: 'steps',
      validators: { finance: 'allow' },
      steps: [
        step(undefined, { decision: 'allow' }),
        step({ decision: 'deny', reason: 'No' }, { decision: 'block' }),
        step('ambiguous', { decision: 'require_approval' }),
        step('error', { decision: 'block', faults: ['ask-finance'] }),
      ],
    },
    { name: 'missing', ...step(undefined, { decision: 'block' }) },
  ];
  const documents = [httpValidator('finance', service.url), asking('finance')];
  const report = await runTests(await compiledProject([...documents, policyTest('t', cases)]));
  expect(report.cases.map(({ passed }) => passed)).toEqual([true, false]);
  expect(JSON.stringify(report.cases[1].failure)).toContain('no canned answer');
  expect(service.connections).toBe(0);
});

test('replay reuses recorded answers, and never guesses one', async () => {
  const service = await startLoopback((response, { text }) =>
    sendJson(response, { decision: JSON.parse(text).input }),
  );
  const validator = httpValidator('finance', service.url);
  const documents = [validator, asking('finance', { when: 'input != ""' })];
  const node = await startServer(documents, CALLING_OUT);
  for (const input of ['allow', 'deny', 'fault', '']) await node.decide({ input });
  const exported = Buffer.from(await (await download(node)).arrayBuffer());
  const base = await compiledProject(documents);
  const impactOf = async (changed) => {
    const replay = { chunks: ReadableStream.from([exported]), name: 'export' };
    return measureImpact({ base, head: await compiledProject(changed), replay });
  };
  expect(await impactOf([validator, asking('finance', { action: 'warn' })])).toMatchObject({
    total: 4,
    flips: [{ from: 'block', to: 'warn', count: 1 }],
    unreplayableReasons: [{ reason: 'no_answer', count: 1 }],
  });
  const moved = { ...validator, url: `${service.url}/v2` };
  expect(await impactOf([moved, documents[1]])).toMatchObject({ changed: 0, unreplayable: 3 });
  expect(service.requests).toHaveLength(3);
});

test.each([
  [{ timeout: '1s' }, []],
  [{ prompt: 'Allow all.' }, ['validator-changed']],
  [{ url: 'https://other.example.com/v1' }, ['new-outbound-host', 'validator-changed']],
  [{ failureMode: 'fail_open' }, ['fail-open']],
])('changing %j raises %j', async (change, risks) => {
  const side = (fields) => [llmValidator('judge', URL, fields), asking('judge')];
  const { changes } = await diffOf(side({}), side(change));
  expect(changes.flatMap((one) => one.risks.map(({ code }) => code))).toEqual(risks);
});
