import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { compileProject } from '../../src/compiler/compile-project.ts';
import { openRegistry } from '../../src/release/open-registry.ts';
import { findProvenance } from '../../src/release/provenance.ts';
import { promoteCanary, rollBack } from '../../src/release/rollout.ts';
import { bylawInProcess } from '../support/cli-in-process.ts';
import { policy, scratchFolder, toYaml, writeFiles } from '../support/project.ts';
import { keyPair, testRegistry } from '../support/registry.ts';

const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
const AUTHOR = ['-c', 'user.name=CI', '-c', 'user.email=ci@example.com'];
const gitIn = (cwd, ...args) =>
  execFileSync('git', [...AUTHOR, ...args], { cwd, env, stdio: 'pipe' })
    .toString()
    .trim();

const BAD = { message: 'bad' };

/** A repository whose first commit, with the policy `cap`, is published. */
async function pipeline() {
  const channel = await testRegistry();
  const root = scratchFolder();
  const git = (...args) => gitIn(root, ...args);
  git('init', '-b', 'main');
  /** Commits `{name: fields}`, where null removes the policy. */
  const merge = (policies) => {
    for (const [name, fields] of Object.entries(policies)) {
      const file = `policies/${name}.yaml`;
      if (fields) writeFiles({ [file]: toYaml([policy(name, fields)]) }, root);
      else git('rm', file);
    }
    git('add', '.');
    git('commit', '--allow-empty', '-m', 'Change');
    return git('rev-parse', 'HEAD');
  };
  const clone = (...flags) => {
    const folder = scratchFolder();
    git('clone', ...flags, `file://${root}`, folder);
    return folder;
  };
  const publish = async ({ folder = root, ...request } = {}) =>
    channel.publish((await compileProject(folder)).snapshot, {
      strict: true,
      provenance: await findProvenance(folder, env),
      checkout: { folder, env },
      ...request,
    });
  const sequences = () => channel.registry.sequences('production');
  const refusal = async (request) => {
    const before = await sequences();
    const error = await publish(request).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'PUBLISH_REFUSED' });
    expect(await sequences()).toEqual(before);
    return `${error.message}\n${error.help}`;
  };
  const passes = async (request) =>
    expect(await publish(request)).toMatchObject({ outcome: 'published', warnings: [] });
  const { registry, key } = channel;
  const provenance = { commit: null, dirty: false, actor: null };
  const signing = { registry, key, channel: 'production', provenance };
  const rollback = (request) => rollBack({ ...signing, ...request });
  const promote = () => promoteCanary(signing);
  merge({ cap: {} });
  const first = (await publish()).release.statement.snapshotId;
  const steps = { merge, clone, publish, refusal, passes, rollback, promote };
  return { ...channel, ...steps, root, git, first };
}

describe('the order of commits', () => {
  it('refuses an older commit, whether or not its clone has the newer one', async () => {
    const { root, git, merge, clone, passes, refusal, folder, keyFile } = await pipeline();
    const older = merge({ a: {} });
    const early = clone();
    merge({ b: {} });
    await passes();
    expect(await refusal({ folder: early })).toMatch(/does not contain.*publish the newest/s);

    git('checkout', older);
    const args = ['publish', root, '--registry', folder, '--key', keyFile];
    expect(await bylawInProcess([...args, '--strict'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/is older than commit \w+ of sequence 2.*without --strict/s),
    });
    expect(await bylawInProcess(args)).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/warning: commit \w+ is older than/),
    });
  });

  it('refuses another branch until it has merged what was published', async () => {
    const { git, merge, passes, refusal } = await pipeline();
    git('branch', 'side');
    merge({ a: {} });
    await passes();
    git('checkout', 'side');
    merge({ b: {} });
    expect(await refusal()).toContain('on another branch');
    git('merge', 'main');
    await passes();
  });

  it('does not take an unknown order for a safe one', async () => {
    const { merge, clone, publish, passes, refusal } = await pipeline();
    merge({ a: {} });
    expect(await refusal({ folder: clone('--depth=1') })).toMatch(/is shallow.*--unshallow/s);
    const loose = writeFiles({ 'policies/a.yaml': toYaml([policy('a')]) });
    expect(await refusal({ folder: loose })).toContain('in no git repository');
    const provenance = { commit: 'a'.repeat(40), dirty: false, actor: null };
    expect(await refusal({ folder: loose, provenance })).toContain('not a git repository');
    await passes({ folder: clone('--depth=2') });
    merge({ b: {} });
    const { warnings } = await publish({ folder: clone('--depth=1'), strict: false });
    expect(warnings).toEqual([expect.stringContaining('cannot tell whether this is older')]);
  });

  it.each(['folder', 'git'])('checks again after a lost race, in a %s registry', async (kind) => {
    const { merge, clone, publish, passes, folder } = await pipeline();
    const bare = scratchFolder();
    gitIn(bare, 'init', '--bare');
    const open = () => openRegistry(kind === 'git' ? `git+file://${bare}#releases` : folder);
    await publish({ registry: open() });
    merge({ a: {} });
    const early = clone();
    merge({ b: {} });
    const slow = open();
    const write = slow.write.bind(slow);
    slow.write = (...args) => passes({ registry: open() }).then(() => write(...args));
    await expect(publish({ folder: early, registry: slow })).rejects.toThrow('does not contain');
    expect(await open().sequences('production')).toEqual([1, 2]);
  });

  it('refuses a slow job whose change has been reverted already', async () => {
    const { merge, clone, publish, passes, refusal } = await pipeline();
    merge({ cap: BAD });
    const early = clone();
    merge({ cap: {} });
    await passes();
    expect(await refusal({ folder: early })).toContain('does not contain');
    merge({});
    expect((await publish()).outcome).toBe('unchanged');
  });

  it('refuses when the publish behind a promotion is lost', async () => {
    const { merge, clone, passes, refusal, promote, historyFile } = await pipeline();
    const early = clone();
    merge({ a: {} });
    await passes({ canaryPercent: 10 });
    await promote();
    writeFileSync(historyFile(2), '');
    expect(await refusal({ folder: early })).toContain('sequence 2 is unreadable');
  });

  it('only warns, without strict, of an old release that cannot be read', async () => {
    const { merge, publish, passes, historyFile } = await pipeline();
    merge({ a: {} });
    await passes();
    writeFileSync(historyFile(1), ' '.repeat(100_000));
    merge({ b: {} });
    await expect(publish()).rejects.toThrow('1.json');
    expect(await publish({ strict: false })).toMatchObject({
      outcome: 'published',
      warnings: [expect.stringMatching(/^cannot tell what this replaces: .*1\.json/)],
    });
  });

  it('compares with the last publish, not with the commit that a rollback copied', async () => {
    const { merge, clone, passes, refusal, rollback } = await pipeline();
    merge({ a: {} });
    const early = clone();
    merge({ a: null, cap: BAD });
    await passes();
    await rollback();
    expect(await refusal({ folder: early })).toContain('of sequence 2');
  });
});

describe('after a rollback', () => {
  it.each([undefined, 10])('holds each merge until the revert (canary: %s)', async (percent) => {
    const { merge, passes, refusal, rollback } = await pipeline();
    merge({ cap: BAD });
    await passes({ canaryPercent: percent });
    await rollback();
    const held = /what sequence 3 rolled back: Policy\/cap\nrevert the change/;
    expect(await refusal()).toMatch(held);
    for (const change of [{ a: {} }, { b: {} }, { cap: { ...BAD, description: 'Fixed' } }]) {
      merge(change);
      expect(await refusal({ canaryPercent: percent })).toMatch(held);
    }
    expect(await refusal({ key: (await keyPair()).key })).toMatch(held);
    merge({ cap: {} });
    await passes({ canaryPercent: percent });
  });

  it('names additions and removals, until each is fixed', async () => {
    const { merge, passes, refusal, rollback } = await pipeline();
    merge({ cap: null, extra: BAD });
    await passes();
    await rollback();
    expect(await refusal()).toContain(': the removal of Policy/cap, Policy/extra\n');
    merge({ extra: { message: 'fixed' } });
    expect(await refusal()).toContain(': the removal of Policy/cap\n');
    merge({ cap: {} });
    await passes();
  });

  it('warns once without strict, and then holds nothing', async () => {
    const { merge, publish, passes, rollback } = await pipeline();
    merge({ cap: BAD });
    await passes();
    await rollback();
    merge({ a: {} });
    expect((await publish({ strict: false })).warnings).toEqual([
      'this brings back what sequence 3 rolled back: Policy/cap; roll back if that was not meant',
    ]);
    merge({ b: {} });
    await passes();
  });

  it.each(['twice', 'in one step'])('holds two releases that were undone %s', async (how) => {
    const { merge, publish, passes, refusal, rollback, first } = await pipeline();
    merge({ cap: BAD });
    await passes();
    merge({ cap: { message: 'worse' } });
    await passes();
    if (how === 'twice') await rollback();
    await rollback(how === 'twice' ? {} : { to: first });
    expect(await refusal()).toContain('Policy/cap');
    merge({ cap: BAD, a: {} });
    expect(await refusal()).toContain('Policy/cap');
    merge({ cap: {}, a: null });
    expect((await publish()).release.statement.snapshotId).toBe(first);
  });

  it('holds the first mistake when a failed fix is reverted', async () => {
    const { merge, passes, refusal, rollback } = await pipeline();
    for (const cap of [BAD, { message: 'no better' }]) {
      merge({ cap });
      await passes({ canaryPercent: 10 });
      await rollback();
    }
    merge({ cap: BAD });
    expect(await refusal()).toContain('what sequence 3 rolled back: Policy/cap');
  });

  it('holds nothing that was rolled forward again', async () => {
    const { merge, publish, passes, rollback } = await pipeline();
    merge({ cap: BAD });
    const to = (await publish()).release.statement.snapshotId;
    await rollback();
    await rollback({ to });
    merge({ a: {} });
    await passes();
  });

  it('refuses once when the registry is too damaged to tell', async () => {
    const { merge, publish, passes, refusal, rollback, ...files } = await pipeline();
    merge({ cap: BAD });
    const bad = (await publish()).release.statement.snapshotId;
    await rollback();
    rmSync(files.snapshotFile(bad));
    merge({ a: {} });
    expect(await refusal()).toContain('cannot tell what sequence 3 rolled back');
    await publish({ strict: false });
    merge({ b: {} });
    await passes();
    writeFileSync(files.historyFile(5), '');
    expect(await refusal()).toContain('sequence 5 is unreadable');
  });
});

it('lets a canary grow, and holds whatever would end it', async () => {
  const { merge, publish, passes, refusal, promote } = await pipeline();
  merge({ a: {} });
  await passes({ canaryPercent: 10 });
  merge({});
  expect((await publish({ canaryPercent: 10 })).outcome).toBe('unchanged');
  await passes({ canaryPercent: 50 });
  expect(await refusal()).toMatch(/by giving it to every node\npromote the canary or roll/);
  for (const change of [{ a: null }, { b: {} }]) {
    merge(change);
    expect(await refusal()).toContain('this ends the canary');
    expect(await refusal({ canaryPercent: 50 })).toContain('this ends the canary');
  }
  await promote();
  await passes({ canaryPercent: 10 });
});
