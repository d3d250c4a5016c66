import { copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { canaryRankOf, parseCanaryPercent, snapshotIdFor } from '../../src/release/canary.ts';
import { FolderRegistry } from '../../src/release/folder-registry.ts';
import { listReleases } from '../../src/release/list-releases.ts';
import { signRelease } from '../../src/release/release.ts';
import { promoteCanary, rollBack } from '../../src/release/rollout.ts';
import { verifyChannel } from '../../src/release/verify.ts';
import {
  changeOneByte,
  keyPair,
  snapshotNamed,
  statementIn,
  testRegistry,
} from '../support/registry.ts';

const snapshots = {};
const nameOf = (id) => Object.keys(snapshots).find((name) => snapshots[name].id === id);

/** Steps: `a` publishes, `b@10` is a canary, `promote`, `back`, and `back:a` for `--to`. */
async function channelAfter(steps) {
  for (const name of 'abcd') snapshots[name] ??= await snapshotNamed(name);
  const site = await testRegistry();
  const provenance = { commit: 'checkout', dirty: true, actor: 'operator' };
  const request = { registry: site.registry, key: site.key, channel: 'production', provenance };
  const run = (step, extra = {}) => {
    const [word, detail] = step.split(/[@:]/);
    if (word === 'promote') return promoteCanary({ ...request, ...extra });
    if (word === 'back') return rollBack({ ...request, to: snapshots[detail]?.id, ...extra });
    return site.publish(snapshots[word], {
      canaryPercent: detail && Number(detail),
      provenance: { commit: `commit-${word}`, dirty: false, actor: 'ci' },
      ...extra,
    });
  };
  for (const step of steps.split(' ').filter(Boolean)) await run(step);
  const state = () => {
    const { sequence, snapshotId, canary } = statementIn(site.channelFile());
    const side = canary ? ` ${nameOf(canary.snapshotId)}@${canary.percent}` : '';
    return `${sequence}: ${nameOf(snapshotId)}${side}`;
  };
  return { ...site, run, state };
}

it('picks about the share asked for, and a larger share only adds nodes', () => {
  // SHA-256 of "abc" starts with ba7816bf.
  expect(canaryRankOf('abc')).toBe((0xba7816bf / 2 ** 32) * 100);
  const nodes = Array.from({ length: 2000 }, (_, at) => `node-${at}`);
  let before = [];
  for (const percent of [0.5, 10, 50, 100]) {
    const rollout = { snapshotId: 'old', canary: { snapshotId: 'new', percent } };
    const chosen = new Set(nodes.filter((id) => snapshotIdFor(rollout, id) === 'new'));
    expect(Math.abs(chosen.size / 20 - percent)).toBeLessThan(3);
    expect(before.filter((id) => !chosen.has(id))).toEqual([]);
    before = [...chosen];
  }
  expect(before).toEqual(nodes);
});

it('reads a share, and refuses an invalid one', () => {
  expect(['10', '0.5', '100%'].map((text) => parseCanaryPercent(text, 'x'))).toEqual([
    10, 0.5, 100,
  ]);
  for (const text of ['0', '101', '-1', '', '1e1', '0x10', 'ten']) {
    expect(() => parseCanaryPercent(text, '--canary')).toThrow('--canary takes a percentage');
  }
});

it.each([
  ['a b@10', '2: a b@10'],
  ['a b@10 b@10', '2: a b@10'],
  ['a b@10 b@50', '3: a b@50'],
  ['a b@10 c@5', '3: a c@5'],
  ['a b@10 b', '3: b'],
  ['a b@10 c', '3: c'],
  ['a b@10 a', '3: a'],
  ['a a@10', '1: a'],
  ['a b@10 a@10', '3: a'],
  ['a b@10 promote', '3: b'],
  ['a b@10 promote b@10', '3: b'],
  ['a b@10 promote back', '4: a'],
  ['a b c@10 back', '4: b'],
  ['a b c@10 back back', '5: a'],
  ['a b c back back', '5: a'],
  ['a b c back d back back', '7: a'],
  ['a b@10 c back', '4: a'],
  ['a b c d back:b back', '6: a'],
  ['a b@10 back back:b', '4: b'],
  ['a b back:b', '2: b'],
])('%s leaves %s', async (steps, expected) => {
  const site = await channelAfter(steps);
  expect(site.state()).toBe(expected);
  expect((await verifyChannel(site.registry, [site.key], 'production')).problems).toEqual([]);
});

it.each([
  ['', 'a@10', 'needs a stable release'],
  ['a', 'promote', 'no canary'],
  ['a', 'back', 'no earlier snapshot'],
  ['a b back', 'back', 'no earlier snapshot'],
  ['a b a back', 'back', 'no earlier snapshot'],
  ['a b c back:a', 'back', 'no earlier snapshot'],
  ['a b a@10 back', 'back', 'no earlier snapshot'],
  ['a b', 'back:c', 'no trusted release'],
])('after "%s", %s is refused', async (steps, step, message) => {
  await expect((await channelAfter(steps)).run(step)).rejects.toThrow(message);
});

it("states the operator and the reason, with the snapshot's own commit", async () => {
  const { run } = await channelAfter('a b@10');
  for (const [step, action, commit] of [
    ['promote', 'promote', 'commit-b'],
    ['back', 'rollback', 'commit-a'],
  ]) {
    const { statement } = (await run(step, { justification: 'why' })).release;
    const stated = { action, commit, dirty: false, actor: 'operator', justification: 'why' };
    expect(statement).toMatchObject(stated);
  }
});

it('takes the start of an id only when it is unique', async () => {
  const site = await channelAfter('a b');
  const start = snapshots.a.id.slice(7, 15);
  await site.run('back', { to: start.toUpperCase() });
  expect(site.state()).toBe('3: a');
  await site.publish({ id: `sha256:${start.padEnd(64, '0')}`, bytes: Buffer.from('{}') });
  await expect(site.run('back', { to: start })).rejects.toThrow('several snapshot ids');
  await expect(site.run('back', { to: '2' })).rejects.toThrow('is not a snapshot id');
});

describe('never signs what it cannot verify', () => {
  it('in the newest release, which rollback --to gets past', async () => {
    const site = await channelAfter('a');
    const { key } = await keyPair();
    await site.run('b', { key });
    await site.run('c@10', { key });
    for (const step of ['promote', 'back', 'd@10']) {
      await expect(site.run(step)).rejects.toThrow(/3\.json: .*not trusted/);
    }
    await expect(site.run('back:b')).rejects.toThrow('no trusted release');
    await site.run('back:a');
    expect(site.state()).toBe('4: a');
  });

  it.each([
    [/2\.json/, (site) => changeOneByte(site.historyFile(2))],
    [/2\.json: it is missing/, (site) => rmSync(site.historyFile(2))],
    [/holds sequence 1/, (site) => copyFileSync(site.historyFile(1), site.historyFile(2))],
    [/digest/, (site) => writeFileSync(site.snapshotFile(snapshots.b.id), snapshots.d.bytes)],
  ])('in the history: %s', async (message, damage) => {
    const site = await channelAfter('a b c');
    damage(site);
    await expect(site.run('back')).rejects.toThrow(message);
    expect(site.state()).toBe('3: c');
  });

  it('but builds on an old key that is trusted, and verifies without it afterwards', async () => {
    const site = await channelAfter('a b@10');
    const { key } = await keyPair();
    await site.run('promote', { key, trusted: [site.key] });
    const problemsSince = async (since) =>
      (await verifyChannel(site.registry, [key], 'production', since)).problems;
    expect(await problemsSince(1)).toHaveLength(2);
    expect(await problemsSince(3)).toEqual([]);
    expect(await problemsSince(4)).toHaveLength(1);
  });
});

it.each(['promote', 'back', 'back:a'])('%s stops when a publisher gets in first', async (step) => {
  const site = await channelAfter('a b@10');
  const registry = new (class extends FolderRegistry {
    async write(release, snapshot) {
      await site.run('c@10');
      return super.write(release, snapshot);
    }
  })(site.folder);
  await expect(site.run(step, { registry })).rejects.toThrow('took sequence 3');
  await expect(site.run(step, { ifSequence: 2 })).rejects.toThrow('at sequence 3, not 2');
  expect(site.state()).toBe('3: a c@10');
});

it('finishes a rollback that was interrupted, and does not go back twice', async () => {
  const site = await channelAfter('a b c back');
  copyFileSync(site.historyFile(3), site.channelFile());
  await expect(site.run('promote')).rejects.toThrow('interrupted');
  expect((await site.run('back')).outcome).toBe('repaired');
  expect(site.state()).toBe('4: b');
});

it("verifies the canary's snapshot, and refuses a canary with an unknown field", async () => {
  const site = await channelAfter('a b@10');
  rmSync(site.snapshotFile(snapshots.b.id));
  const { problems } = await verifyChannel(site.registry, [site.key], 'production');
  expect(problems).toMatchObject([{ message: expect.stringContaining('missing') }]);
  const statement = statementIn(site.channelFile());
  statement.canary.region = 'eu';
  expect(() => signRelease(statement, site.key)).toThrow('no valid "canary"');
});

it('lists the history, and marks what does not verify', async () => {
  const site = await channelAfter('a b');
  await site.run('c', { key: (await keyPair()).key });
  writeFileSync(site.historyFile(1), '');
  expect(await listReleases(site.registry, 'production', { trusted: [site.key] })).toMatchObject({
    signaturesChecked: true,
    releases: [
      { sequence: 3, current: true, keyId: null, problem: expect.stringContaining('not trusted') },
      { sequence: 2, current: false, keyId: site.key.id, problem: null },
      { sequence: 1, problem: 'the file is empty' },
    ],
  });
  expect(await listReleases(site.registry, 'production', { limit: 1 })).toMatchObject({
    signaturesChecked: false,
    releases: [{ sequence: 3, keyId: null, problem: null }],
  });
});
