import { expect, test } from 'vitest';
import { snapshotOf } from '../support/project.ts';
import { providerDocument } from '../support/providers.ts';
import { llmValidator } from '../support/validators.ts';

const slack = (fields) =>
  providerDocument('a', { type: 'slack', token: { secret: 'T' }, channel: '#a', ...fields });
const email = (fields) =>
  providerDocument('a', {
    type: 'email',
    from: 'a@example.com',
    smtp: { host: 'example.com', ...fields },
  });
const template = (text) => ({
  apiVersion: 'bylaw/v1',
  kind: 'Template',
  name: 'a',
  payload: { text },
});
const judge = (fields) => llmValidator('a', 'https://example.com/v1', fields);

test.each([
  ['channels', slack({}), slack({ channels: ['#b'] })],
  ['ehloName', email({}), email({ ehloName: 'a.example.com' })],
  ['fixed', template('{{ id }} | fixed'), template('{{ payload.total\n| fixed: 2 }}')],
  ['maxInput', judge({}), judge({ maxInput: 9000 })],
])('%s needs snapshot format 4', async (_, without, using) => {
  expect((await snapshotOf([without])).content.format).toBe(1);
  expect((await snapshotOf([using])).content.format).toBe(4);
});
