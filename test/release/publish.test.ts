import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { signEnvelope } from '../../src/release/envelope.ts';
import { FolderRegistry } from '../../src/release/folder-registry.ts';
import { PAYLOAD_TYPE } from '../../src/release/release.ts';
import { verifyChannel } from '../../src/release/verify.ts';
import {
  changeOneByte,
  keyPair,
  snapshotNamed,
  statementIn,
  testRegistry,
} from '../support/registry.ts';

async function twoReleases() {
  const site = await testRegistry();
  const [first, second] = [await snapshotNamed('first'), await snapshotNamed('second')];
  await site.publish(first);
  await site.publish(second);
  const problems = async () =>
    (await verifyChannel(site.registry, [site.key], 'production')).problems;
  return { ...site, first, second, problems };
}

it('counts each channel by itself, and publishes earlier content as a new release', async () => {
  const site = await twoReleases();
  await site.publish(site.first, { channel: 'eu-1.staging', clock: () => 1000 });
  await site.publish(site.first);
  expect(statementIn(site.channelFile('eu-1.staging'))).toMatchObject({
    sequence: 1,
    time: '1970-01-01T00:00:01.000Z',
  });
  expect(statementIn(site.channelFile())).toMatchObject({ sequence: 3, snapshotId: site.first.id });
  expect(readdirSync(dirname(site.historyFile(1))).sort()).toEqual(['1.json', '2.json', '3.json']);
});

it('leaves unchanged content alone, unless the key has changed', async () => {
  const site = await twoReleases();
  const before = readFileSync(site.channelFile());
  expect((await site.publish(site.second, { justification: 'again' })).outcome).toBe('unchanged');
  expect(readFileSync(site.channelFile())).toEqual(before);
  const { key } = await keyPair();
  expect(await site.publish(site.second, { key })).toMatchObject({
    outcome: 'published',
    warnings: [`this key did not sign sequence 2: make sure that the nodes trust ${key.id}`],
    release: { keyId: key.id, statement: { sequence: 3 } },
  });
});

it.each([
  ['a missing snapshot', (site) => rmSync(site.snapshotFile(site.second.id))],
  ['a damaged snapshot', (site) => changeOneByte(site.snapshotFile(site.second.id))],
  ['a missing channel file', (site) => rmSync(site.channelFile())],
  ['a damaged channel file', (site) => changeOneByte(site.channelFile())],
  [
    'a publish that was interrupted',
    (site) => copyFileSync(site.historyFile(1), site.channelFile()),
  ],
])('repairs %s without a new sequence', async (_name, damage) => {
  const site = await twoReleases();
  damage(site);
  expect((await site.publish(site.second)).outcome).toBe('repaired');
  expect(statementIn(site.channelFile()).sequence).toBe(2);
  expect(await site.problems()).toEqual([]);
});

it('goes past a killed publisher, even with the content that is current', async () => {
  const site = await twoReleases();
  copyFileSync(site.historyFile(1), site.channelFile());
  const leftover = join(dirname(site.historyFile(2)), '.2.json.00ff.staged');
  writeFileSync(leftover, '{"half');
  await site.publish(site.first);
  expect(statementIn(site.channelFile())).toMatchObject({ sequence: 3, snapshotId: site.first.id });
  expect(existsSync(leftover)).toBe(false);
});

it('counts on from the channel file without a history, but never guesses', async () => {
  const site = await twoReleases();
  const dropHistory = () => rmSync(dirname(site.historyFile(1)), { recursive: true });
  dropHistory();
  expect((await site.publish(site.first)).release.statement.sequence).toBe(3);
  dropHistory();
  writeFileSync(site.channelFile(), '');
  await expect(site.publish(site.second)).rejects.toThrow('cannot tell the next sequence');
});

it('does not publish over a newer format, or with an overlong reason', async () => {
  const site = await twoReleases();
  const justification = 'x'.repeat(2001);
  await expect(site.publish(site.first, { justification })).rejects.toThrow('2000 characters');
  const newer = signEnvelope(PAYLOAD_TYPE, Buffer.from('{"format":2}'), site.key);
  writeFileSync(site.historyFile(3), newer);
  await expect(site.publish(site.first)).rejects.toThrow('3.json: the release has format 2');
});

describe('a publisher that is overtaken', () => {
  /** Lets another publisher run from start to end just after the nth look at the history. */
  function overtakenAt(folder, nth, overtake) {
    let looks = 0;
    return new (class extends FolderRegistry {
      async sequences(channel) {
        const seen = await super.sequences(channel);
        if (++looks === nth) await overtake();
        return seen;
      }
    })(folder);
  }

  it.each([
    ['before it claims a sequence', 1, ['fast', 'slow'], null],
    ['before it stages the channel file', 2, ['slow', 'fast'], 4],
    ['just before its rename', 3, ['slow', 'fast'], 4],
  ])('%s loses neither release', async (_when, nth, order, supersededBy) => {
    const site = await twoReleases();
    const snapshots = { slow: await snapshotNamed('slow'), fast: await snapshotNamed('fast') };
    const registry = overtakenAt(site.folder, nth, () => site.publish(snapshots.fast));
    expect(await site.publish(snapshots.slow, { registry })).toMatchObject({ supersededBy });
    const kept = [3, 4].map((sequence) => statementIn(site.historyFile(sequence)).snapshotId);
    expect(kept).toEqual(order.map((name) => snapshots[name].id));
    expect(statementIn(site.channelFile()).sequence).toBe(4);
    expect(await site.problems()).toEqual([]);
  });
});

it('makes one release of the same content published at once', async () => {
  const site = await testRegistry();
  const snapshot = await snapshotNamed('same');
  await Promise.all([1, 2, 3, 4].map((time) => site.publish(snapshot, { clock: () => time })));
  expect(await site.registry.sequences('production')).toEqual([1]);
  expect(statementIn(site.channelFile()).snapshotId).toBe(snapshot.id);
});
