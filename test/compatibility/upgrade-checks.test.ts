// `npm run try:upgrade` installs from npm, so no test runs it. These show that its own checks can
// fail. test/soak/ does the same for those that it shares with the soak.
import { expect, test } from 'vitest';
import { UPGRADE_CHECKS } from '../../scripts/upgrade/checks.mjs';
import { firstReleaseIn } from '../../scripts/upgrade/first-release.mjs';
import { REPOSITORY } from '../support/cli.ts';

const [OLD, NEW] = [2, 3];
const WHY = 'it has format 4, and this Bylaw reads format 1';

const call = (kind, id, facts = {}) => ({ kind, id, life: NEW, status: 200, answer: {}, ...facts });
const alert = (phase, key = phase) => ({ key, body: { alert: { service: 'disk', phase } } });
const event = (key) => ({ service: 'down-desk', key, body: { data: { id: 'run' } } });

const goodEvidence = () => ({
  calls: [
    call('review', 'a', { mustBeTaken: true, life: OLD }),
    call('review', 'b', { mustBeTaken: true }),
    call('ordered', 'first', { key: 'disk' }),
    call('ordered', 'second', { key: 'disk' }),
    call('firing', 'disk'),
    call('moderation', 'c', { answer: { id: 'run' } }),
  ],
  // The last two are sent again under the same keys, as after a crash.
  received: [
    { body: { mark: 'first' } },
    { body: { mark: 'second' } },
    ...[alert('onset'), alert('resolution'), event('one'), alert('onset'), event('one')],
  ],
  releases: [{ snapshotId: 'old' }, { snapshotId: 'new' }],
  refusal: {
    node: { appliedSnapshotId: 'old', lastSyncError: WHY },
    asSeenByNewer: { lastSyncError: WHY },
    isReady: true,
    decision: { decision: 'block', snapshot: 'old' },
  },
  programs: [{ name: 'client' }],
  schemas: { upgraded: ['jobs id'], fresh: ['jobs id'] },
});

const problemsOf = (evidence) =>
  Object.values(UPGRADE_CHECKS).flatMap((check) => check(evidence).problems);

const DOCTORINGS = {
  'the approval a could not be decided: 409': (e) => Object.assign(e.calls[0], { status: 409 }),
  'there were no approvals that an old node ended': (e) => e.calls.shift(),
  'the repeat of first was taken for another request': (e) =>
    Object.assign(e.calls[2].answer, { bodyDiffers: true }),
  'messages came as second, first': (e) => e.received.reverse(),
  'there were no ordered messages': (e) => e.calls.splice(2, 2),
  'disk had 1 onsets and 0 resolutions': (e) => e.received.splice(3, 1),
  'disk had 2 onsets and 1 resolutions': (e) => e.received.push(alert('onset', 'other')),
  'the event of run came under 0 keys': (e) =>
    Object.assign(e, { received: e.received.slice(0, 4) }),
  'the event of run came under 2 keys': (e) => e.received.push(event('other')),
  'it was not ready': (e) => Object.assign(e.refusal, { isReady: false }),
  'it ran new': (e) => Object.assign(e.refusal.node, { appliedSnapshotId: 'new' }),
  'it answered {}': (e) => Object.assign(e.refusal, { decision: {} }),
  'it did not say why': (e) => Object.assign(e.refusal.node, { lastSyncError: null }),
  'the new nodes did not say why': (e) => Object.assign(e.refusal, { asSeenByNewer: undefined }),
  'the client: broken': (e) => Object.assign(e.programs[0], { failure: 'broken' }),
  'the upgraded database lacks an index': (e) => e.schemas.fresh.push('an index'),
  'only the upgraded database has an index': (e) => e.schemas.upgraded.push('an index'),
};

test('the evidence of a good upgrade passes', () => {
  expect(problemsOf(goodEvidence())).toEqual([]);
});

test.each(Object.entries(DOCTORINGS))('doctored evidence fails with "%s"', (problem, doctor) => {
  const evidence = goodEvidence();
  doctor(evidence);
  expect(problemsOf(evidence)).toEqual([problem]);
});

test('a build of a later release is not taken for the first', () => {
  expect(() => firstReleaseIn(REPOSITORY)).toThrow(/is not a build of d6579fe/);
});
