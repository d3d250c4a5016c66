import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadSnapshot } from '../../src/engine/load-snapshot.ts';
import { compileProject } from '../../src/index.ts';
import { document } from '../support/dispatch.ts';
import { apiKey } from '../support/keys.ts';
import { exception, policy, requestSchema, snapshotOf, variable } from '../support/project.ts';
import { inFixture, RELEASES } from '../support/release-fixtures.ts';

test.each(RELEASES)(
  'the project of %s has the snapshot id that it was given then',
  async (name) => {
    const { snapshot } = await compileProject(inFixture(name, 'project'));
    const published = readdirSync(inFixture(name, 'registry/snapshots'));
    expect(published).toContain(`${snapshot.id.replace('sha256:', '')}.json`);
  },
);

test('defaults that are spelled out leave the format alone', async () => {
  const [plain, spelled] = [policy('a'), policy('a', { exceptions: 'allowed' })];
  expect((await snapshotOf([spelled])).id).toBe((await snapshotOf([plain])).id);
  expect((await snapshotOf([plain])).content.format).toBe(1);
});

test.each([
  ['tool', [policy('a', { when: 'tool.name == "a"' })]],
  ['model, in the structured form', [policy('a', { when: { not: { field: 'model', eq: 'a' } } })]],
  [
    'sessionId, as a key',
    [policy('a', { check: { type: 'rate_limit', limit: 1, window: '1s', key: 'sessionId' } })],
  ],
  ['tool.args, in fields', [policy('a', { check: { type: 'pii', fields: ['tool.args'] } })]],
  ['messageExpression', [policy('a', { messageExpression: '"a"' })]],
  ['exceptions: forbidden', [policy('a', { exceptions: 'forbidden' })]],
  [
    'a new function',
    [document('Silence', 's', { until: '2030-01-01T00:00:00Z', when: 'isIP(action.tenant)' })],
  ],
  ['a Variable', [variable('v', { value: 1 })]],
  ['a Schema', [requestSchema('s', 'metadata', {})]],
  ['an Exception', [policy('a'), exception('e', ['a'], true)]],
])('%s needs format 2, which a node of the first release refuses', async (_, documents) => {
  expect((await snapshotOf(documents)).content.format).toBe(2);
});

test.each([
  ['an McpServer', document('McpServer', 'm', { url: 'https://example.com/mcp' })],
  [
    'a ModelProvider',
    document('ModelProvider', 'm', { type: 'openai', url: 'https://example.com' }),
  ],
  ["a key's context", apiKey('a', ['client'], { context: { environment: 'production' } })],
  ['an opt-in type', policy('a', { check: { type: 'pii', detect: ['secret'] } })],
  ['regions', policy('a', { check: { type: 'pii', regions: ['DE'] } })],
  ['ignore', policy('a', { check: { type: 'pii', ignore: ['*@example.com'] } })],
])('%s needs format 3', async (_, one) => {
  const { bytes } = await snapshotOf([one]);
  expect((await loadSnapshot(bytes)).content.format).toBe(3);
});
