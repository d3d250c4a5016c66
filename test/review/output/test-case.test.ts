import { expect, test } from 'vitest';
import { compileWithSources } from '../../../src/compiler/compile-project.ts';
import { markdownBlock } from '../../../src/review/output/markdown.ts';
import { renderTestCase } from '../../../src/review/output/test-case.ts';
import { completeCase } from '../../../src/review/tests/complete-case.ts';
import { runTests } from '../../../src/review/tests/run-tests.ts';
import { policy, snapshotOf, toYaml, writeFiles } from '../../support/project.ts';

const EXAMPLE = {
  name: 'cap',
  entry: 'enforce',
  now: '2027-01-04T09:00:00.000Z',
  request: { environment: 'production', cost: 2 },
  decision: 'block',
  assumes: [],
};

const validator = (name) => ({
  apiVersion: 'bylaw/v1',
  kind: 'Validator',
  name,
  type: 'http',
  url: 'https://validators.example.com/',
  signingSecret: { secret: 'HMAC' },
});

/** Pastes the case into the project, and checks that it passes. */
async function paste(documents, fields) {
  const example = await completeCase({ ...EXAMPLE, ...fields }, await snapshotOf(documents));
  const text = renderTestCase(example);
  const { project, diagnostics } = await compileWithSources(
    writeFiles({
      'policies/main.yaml': toYaml(documents),
      'policies/test.yaml': `apiVersion: bylaw/v1\nkind: Test\nname: t\ncases:\n${text}\n`,
    }),
  );
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  expect((await runTests(project)).cases.map(({ failure }) => failure)).toEqual([undefined]);
  return { text, request: project.tests[0].cases[0].steps[0].request };
}

test('an example is a case that passes', async () => {
  const { text } = await paste([policy('cap', { when: 'cost > 1' })], {});
  expect(text.split('\n')).toEqual([
    '- name: cap',
    '  now: "2027-01-04T09:00:00.000Z"',
    '  request: { environment: production, cost: 2 }',
    '  expect: { decision: block }',
  ]);
});

test('a case expects the faults that its request causes', async () => {
  const { text } = await paste(
    [policy('cap', { when: 'metadata.size > 1', failureMode: 'fail_closed' })],
    {},
  );
  expect(text).toContain('expect: { decision: block, faults: [cap] }');
});

test('an assumed validator gets its answer, and any other allows', async () => {
  const asks = (name) => policy(`asks-${name}`, { check: { type: 'validator', validator: name } });
  const { text } = await paste([validator('a'), validator('b'), asks('a'), asks('b')], {
    assumes: [{ policy: 'asks-b', result: 'violated' }],
  });
  expect(text).toContain('validators: { a: allow, b: deny }');
  expect(text).not.toContain('#');
});

test('any other assumption is a comment', () => {
  const text = renderTestCase({ ...EXAMPLE, assumes: [{ policy: 'burst', result: 'violated' }] });
  expect(text).toContain('\n  # Assumes that the check of burst is violated.\n');
});

test('any text and number is read back as it was, also from a Markdown block', async () => {
  const texts = ['', 'true', 'No', '12', 'a: b', 'a #b', '\n```\n::error::x', '##[group]', ' a'];
  const hidden = ['\u202e\u2028\u0085\u007f\u00a0', '\u{e0041}', '😀', '*a', '{{a}}', '<<'];
  const metadata = {
    ...Object.fromEntries([...texts, ...hidden].map((one) => [one, one])),
    numbers: [1e17, -0.5, 1e-9, null, [], {}],
  };
  const { text, request } = await paste([policy('all')], { name: 'a\nb', request: { metadata } });
  expect(request).toEqual({ metadata });
  expect(markdownBlock(text, 'yaml')).toBe(`\`\`\`\`yaml\n${text}\n\`\`\`\``);
});
