import { expect, test } from 'vitest';
import { changesBetween } from '../../../../src/review/diff/changes.ts';
import { risksOf } from '../../../support/diff.ts';
import { dispatchPolicies, document, LOG_PROVIDERS } from '../../../support/dispatch.ts';
import { compiledProject } from '../../../support/project.ts';

async function projectOf(policies, ...others) {
  const documents = [...LOG_PROVIDERS, ...dispatchPolicies(policies), ...others];
  return compiledProject(documents);
}

const moved = (provider) => ({
  when: 'action.type == "move"',
  action: { type: 'reroute', provider },
});
const quota = (limit) => document('Quota', 'plan', { tenant: 'acme', limit, window: 'month' });
const quiet = (days) => document('Silence', 'quiet', { days, timezone: 'UTC' });
const few = (limit) => ({ few: { action: { type: 'throttle', limit, window: '1m' } } });
const later = (length, when = 'action.type == "a"') => ({
  later: { when, action: { type: 'delay', for: length } },
});
const guard = { when: 'action.provider == "sms"', evaluationOrder: 50 };
const batch = { when: 'action.type == "a"', action: { type: 'group', by: ['action.tenant'] } };

test.each([
  [['quota-raised'], [{}, quota(1)], [{}, quota(2)]],
  [[], [{}, quota(2)], [{}, quota(1)]],
  [['quota-removed'], [{}, quota(1)], [{}]],
  [['silence-added'], [{}], [{}, quiet(['sun'])]],
  [['silence-widened'], [{}, quiet(['sun'])], [{}, quiet(['sat', 'sun'])]],
  [[], [{}, quiet(['sat', 'sun'])], [{}, quiet(['sun'])]],
  [['reroute-changed'], [{ moved: moved('sms') }], [{ moved: moved('review') }]],
  [['throttle-loosened'], [few(1)], [few(2)]],
  [['delay-added'], [{ guard }], [{ ...later('1m'), guard }]],
  [['delay-added'], [later('1m')], [later('2m')]],
  [['delay-added'], [later('1m')], [later('1m', 'true')]],
  [[], [later('2m')], [later('1m')]],
  [['bypass-added'], [{ guard }], [{ batch, guard }]],
  [[], [{ guard }], [{ ...few(1), guard }]],
])('a diff finds the risks %j', async (codes, before, after) => {
  const changes = changesBetween(
    (await projectOf(...before)).snapshot.content,
    await projectOf(...after),
  );
  expect(changes.flatMap(({ risks }) => risks.map(({ code }) => code))).toEqual(codes);
});

test.each([
  [undefined, ['#general'], ['chat channels-widened']],
  [['#billing'], ['#billing', '#general'], ['chat channels-widened']],
  [['#billing', '#general'], ['billing', '#ops'], []],
])('Slack channels %j become %j', async (before, after, risks) => {
  const fields = { type: 'slack', token: { secret: 'SLACK' }, channel: '#ops' };
  const chat = (channels) => [
    { apiVersion: 'bylaw/v1', kind: 'Provider', name: 'chat', ...fields, channels },
  ];
  expect(await risksOf(chat(before), chat(after))).toEqual(risks);
});
