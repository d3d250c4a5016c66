import { expect, test } from 'vitest';
import { risksOf } from '../../../support/diff.ts';
import { document, LOG_PROVIDERS } from '../../../support/dispatch.ts';
import { policy } from '../../../support/project.ts';
import { asking, llmValidator } from '../../../support/validators.ts';

const judge = llmValidator('judge', 'https://judge.example.com/v1');
const mask = (name, fields) => policy(name, { check: { type: 'pii' }, action: 'mask', ...fields });
const ask = (name, fields) => asking('judge', { action: 'warn', ...fields }, name);

test.each([
  ['the mask is renamed', [mask('z'), ask('m')], ['z validator-unmasked']],
  ['the mask is moved', [mask('b', { evaluationOrder: 200 }), ask('m')], ['b validator-unmasked']],
  ['its policy is renamed', [mask('b'), ask('a')], ['a validator-unmasked']],
  [
    'its policy is renamed and edited',
    [mask('b'), ask('a', { when: 'cost > 1.0' })],
    ['a validator-unmasked'],
  ],
  ['the order stays', [mask('c'), ask('d')], []],
])('a validator behind a mask, when %s', async (_, after, risks) => {
  expect(await risksOf([judge, mask('b'), ask('m')], [judge, ...after])).toEqual(risks);
});

const counting = (type, fields) => (name) =>
  policy(name, { check: { type, limit: 1, window: '1h' }, ...fields });
const acting = (action) => (name) => policy(name, { appliesTo: ['dispatch'], action });
const other = (kind, fields) => (name) => document(kind, name, fields);
const tick = { namespace: 'app', tenant: 'acme', provider: 'email', actionType: 'send' };

test.each([
  ['a budget', counting('spend'), true],
  ['a rate limit', counting('rate_limit'), true],
  ['a throttle', acting({ type: 'throttle', limit: 1, window: '1m' }), true],
  ['a deduplicate', acting({ type: 'deduplicate', window: '1m' }), true],
  ['a group', acting({ type: 'group', by: ['action.tenant'] }), true],
  ['a quota', other('Quota', { tenant: 'acme', limit: 1, window: 'month' }), true],
  ['a schedule', other('Schedule', { cron: '0 9 * * *', action: tick }), true],
  [
    'a webhook',
    other('Webhook', {
      url: 'https://example.com/hook',
      events: ['approval.requested'],
      signingSecret: { secret: 'HMAC' },
    }),
    true,
  ],
  [
    'a state machine',
    other('StateMachine', { initial: 'open', transitions: { open: ['done'] } }),
    true,
  ],
  ['a disabled budget', counting('spend', { enabled: false }), false],
])('renaming %s', async (_, named, isRisk) => {
  const risks = await risksOf([...LOG_PROVIDERS, named('old')], [...LOG_PROVIDERS, named('new')]);
  expect(risks).toEqual(isRisk ? ['new state-reset'] : []);
});
