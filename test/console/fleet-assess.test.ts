import { expect, test } from 'vitest';
import { assessFleet } from '../../src/console/pages/fleet/assess.ts';

const node = (id, snapshot, sequence, fields = {}) => ({
  id,
  instance: id,
  channel: 'production',
  desiredSnapshotId: snapshot,
  appliedSnapshotId: snapshot,
  sequence,
  lastSyncError: null,
  live: true,
  ...fields,
});
const SELF = node('self', 'new', 2);
const RELEASE = { sequence: 2, snapshotId: 'new' };
const CANARY = { ...RELEASE, canary: { snapshotId: 'next', percent: 10 } };
const fleetOf = (nodes, release, databaseError = null) =>
  assessFleet({ self: SELF, nodes: [SELF, ...nodes], databaseError }, release);

test.each([
  ['runs the release', node('a', 'new', 2), RELEASE, 'in_sync', 'new'],
  ['is content with an old release', node('a', 'old', 1), RELEASE, 'behind', 'new'],
  ['runs the same snapshot from an old release', node('a', 'new', 1), RELEASE, 'in_sync', 'new'],
  ['follows another registry', node('a', 'other', 2), RELEASE, 'behind', 'new'],
  ['has nothing', node('a', null, null), undefined, 'behind', null],
  ['cannot poll', node('a', 'new', 2, { lastSyncError: 'down' }), RELEASE, 'failed', 'new'],
  ['is silent', node('a', 'new', 2, { live: false }), RELEASE, 'unreachable', 'new'],
  ['is in the canary', node('a', 'next', 2), CANARY, 'in_sync', 'next'],
  ['has not heard of the canary', node('a', 'new', 1), CANARY, 'behind', null],
  ['is old, while the releases are unknown', node('a', 'old', 1), undefined, 'behind', null],
])('a node that %s', (_name, other, release, state, desiredSnapshotId) => {
  const { nodes, verdict } = fleetOf([other], release);
  expect(nodes.find(({ id }) => id === 'a')).toMatchObject({
    state,
    desiredSnapshotId,
    inCanary: desiredSnapshotId === 'next',
  });
  expect(verdict).toBe(state === 'in_sync' ? 'in_sync' : 'drift');
});

test('the node that answers is behind when another has a newer release, and comes first', () => {
  const { nodes, release } = fleetOf([node('a', 'newer', 3)], RELEASE);
  expect(nodes.map(({ id, state }) => `${id} ${state}`)).toEqual(['self behind', 'a in_sync']);
  expect(release).toBeUndefined();
});

test('another channel counts neither way, and a list that is not whole proves nothing', () => {
  const staging = node('a', 'other', 9, { channel: 'staging' });
  expect(fleetOf([staging], RELEASE)).toMatchObject({
    verdict: 'in_sync',
    otherChannels: [staging],
  });
  expect(fleetOf([], RELEASE, 'the database is down').verdict).toBe('unknown');
});
