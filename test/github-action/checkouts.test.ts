import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lintProject } from '../../src/compiler/compile-project.ts';
import { compileBase } from '../../src/review/base/compile-base.ts';
import { git, pullRequest, runStep, servePrivately, startOrigin } from '../support/action.ts';
import { bylawInProcess } from '../support/cli-in-process.ts';
import { startGitHub } from '../support/github.ts';
import { policy, scratchFolder, toYaml, writeFiles } from '../support/project.ts';
import { testRegistry } from '../support/registry.ts';

const cap = (action, name = 'cap') =>
  toYaml([policy(name, { when: `agentId == "${name}"`, action })]);
const messagesOf = async (folder) =>
  (await lintProject(folder)).diagnostics.map(({ message }) => message);

async function check(workspace, base, head, { inputs = {}, ...options } = {}) {
  const step = { github: await startGitHub(), workspace, event: pullRequest(base, head) };
  return runStep({ ...step, inputs: { 'fail-on': 'risk', ...inputs }, ...options });
}

describe('a submodule', () => {
  function withSubmodule(path = 'policies/company', file = 'cap.yaml') {
    const [company, origin] = [startOrigin(), startOrigin()];
    company.commit({ [file]: cap('block') });
    git(origin.folder, 'submodule', 'add', `file://${company.folder}`, path);
    const base = origin.commit({ 'policies/own.yaml': cap('block', 'own') });
    const weaken = () => {
      company.commit({ [file]: cap('warn') });
      git(join(origin.folder, path), 'pull');
      return origin.commit({});
    };
    return { origin, base, weaken };
  }
  const ABSENT = 'cannot read policies/company: it is a git submodule that is not checked out';

  test('that is not checked out fails lint and publish, and is named in the base', async () => {
    const { origin, base } = withSubmodule();
    const [workspace, { folder, keyFile }] = [origin.checkout(), await testRegistry()];
    for (const args of [['lint'], ['publish', '--registry', folder, '--key', keyFile]]) {
      const { status, stdout, stderr } = await bylawInProcess([...args, workspace]);
      expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(ABSENT)]);
    }
    const inputs = { mode: 'publish', registry: folder, key: readFileSync(keyFile, 'utf8') };
    const step = await check(workspace, base, base, { inputs, event: { name: 'push' } });
    expect(step).toMatchObject({ status: 1, summary: expect.stringContaining('submodule') });
    expect(existsSync(folder)).toBe(false);
    const { brokenBase } = await compileBase(workspace, base);
    expect(brokenBase.errors[0].message).toContain('submodule policies/company cannot be read');
  });

  test('is noticed without a repository, without .gitmodules, behind a link and as the project', async () => {
    const { origin } = withSubmodule();
    for (const name of ['.git', '.gitmodules']) {
      const workspace = origin.checkout();
      rmSync(join(workspace, name), { recursive: true });
      mkdirSync(join(workspace, 'policies/empty'));
      expect(await messagesOf(workspace)).toEqual([ABSENT]);
    }
    const linked = withSubmodule('vendor/company').origin.checkout();
    symlinkSync('../vendor/company', join(linked, 'policies/company'));
    expect(await messagesOf(linked)).toEqual([ABSENT]);
    expect(await messagesOf(join(linked, 'vendor/company'))).toEqual([
      expect.stringContaining('submodule that is not checked out'),
    ]);
  });

  test('is compared at both commits, in a shallow clone', async () => {
    const { origin, base, weaken } = withSubmodule();
    const run = (head) =>
      check(origin.checkout('--recurse-submodules', '--shallow-submodules'), base, head);
    expect(await run(origin.commit({ 'notes.txt': '' }))).toMatchObject({
      status: 0,
      outputs: { changed: 'false' },
    });
    const weakened = await run(weaken());
    expect(weakened).toMatchObject({ status: 1, outputs: { changed: 'true' } });
    expect(weakened.summary).toMatch(/2 risks need approval.*`cap`/s);
  });

  test('that is removed, or whose old commit is gone, does not pass', async () => {
    const { origin, base, weaken } = withSubmodule();
    const head = weaken();
    const workspace = origin.checkout('--recurse-submodules', '--shallow-submodules');
    git(join(workspace, 'policies/company'), 'remote', 'set-url', 'origin', startOrigin().folder);
    const gone = await check(workspace, base, head);
    git(origin.folder, 'rm', 'policies/company');
    const later = origin.commit({});
    for (const { status, summary } of [gone, await check(origin.checkout(), base, later)]) {
      expect([status, summary]).toEqual([1, expect.stringContaining('submodule policies/company')]);
    }
  });
});

describe('a project that moves', () => {
  async function move(before, after, project) {
    const origin = startOrigin();
    const base = origin.commit(before);
    git(origin.folder, 'rm', '-r', '.');
    const head = origin.commit(after);
    return check(origin.checkout(), base, head, { inputs: { project } });
  }
  const at = (folder, action, file = 'a') => ({ [`${folder}/policies/${file}.yaml`]: cap(action) });

  test.each([
    ['old', 'new'],
    ['.', 'rules'],
    ['team/rules', '.'],
  ])('from %s to %s is compared with what it was', async (from, to) => {
    const other = at('other', 'block');
    const before = { ...at(from, 'block'), ...other };
    const weakened = await move(before, { ...at(to, 'warn', 'renamed'), ...other }, to);
    expect(weakened.summary).toMatch(/^### Bylaw failed: 2 risks need approval/);
    expect(weakened.summary).toContain(`has moved from \`${from}\``);
    const same = await move(before, { ...at(to, 'block'), ...other }, to);
    expect(same).toMatchObject({ status: 0, outputs: { changed: 'false' } });
  });

  test('needs approval when its origin is unclear, and none when it is new', async () => {
    const left = { 'old/policies/left.yaml': cap('block', 'left') };
    for (const [before, kept] of [
      [{ ...at('old', 'block'), ...left }, left],
      [{ ...at('old', 'block'), ...at('older', 'block') }, {}],
    ]) {
      const { status, summary } = await move(before, { ...at('new', 'warn'), ...kept }, 'new');
      expect([status, summary]).toEqual([1, expect.stringMatching(/may have come from .*old/)]);
    }
    expect((await move(left, { ...left, ...at('new', 'warn') }, 'new')).status).toBe(0);
  });
});

test.each(['blob:none', 'tree:0'])(
  'a sparse clone with %s fetches the base with the token',
  async (filter) => {
    const origin = startOrigin();
    const base = origin.commit({
      'a/policies/a.yaml': cap('block'),
      'b/policies/b.yaml': cap('block', 'b'),
    });
    const unwanted = git(origin.folder, 'rev-parse', 'HEAD:b/policies/b.yaml');
    const head = origin.commit({
      'a/policies/a.yaml': cap('warn'),
      'c/policies/c.yaml': cap('warn'),
    });
    const server = await servePrivately(origin, 'workflow-token');
    const workspace = origin.checkout(`--filter=${filter}`, '--sparse');
    git(workspace, 'sparse-checkout', 'set', 'a', 'c');
    git(workspace, 'remote', 'set-url', 'origin', `${server}/.git`);
    const run = (inputs) =>
      check(workspace, base, head, { inputs, env: { GITHUB_SERVER_URL: server } });

    expect((await run({ project: 'a', token: 'fork-token' })).summary).toContain(
      'could not be compared',
    );
    expect((await run({ project: 'a' })).summary).toMatch(
      /^### Bylaw failed: 2 risks need approval/,
    );
    expect(git(workspace, 'rev-list', '--objects', '--missing=print', base)).toContain(
      `?${unwanted}`,
    );
    // The project that the checkout leaves out has not moved.
    expect((await run({ project: 'c' })).status).toBe(0);
  },
);

test('a sparse checkout that leaves out a document is an error', async () => {
  const origin = startOrigin();
  origin.commit({
    'policies/a/a.yaml': cap('block'),
    'policies/b/b.yaml': cap('warn', 'b'),
    'policies/c/notes.txt': '',
  });
  const workspace = origin.checkout('--sparse');
  git(workspace, 'sparse-checkout', 'set', 'policies/a');
  expect(await messagesOf(workspace)).toEqual([
    'cannot read policies/b/b.yaml: the sparse checkout leaves it out',
  ]);
  git(workspace, 'sparse-checkout', 'add', 'policies/b');
  expect(await messagesOf(workspace)).toEqual([]);
});

// Only root can give a folder away.
test.runIf(process.getuid?.() === 0)('a workspace that another user owns is compared', async () => {
  const origin = startOrigin();
  const base = origin.commit({ 'team/policies/a.yaml': cap('block') });
  const head = origin.commit({ 'team/policies/a.yaml': cap('warn') });
  const [workspace, HOME] = [origin.checkout(), scratchFolder()];
  git(workspace, 'remote', 'set-url', 'origin', 'alias:');
  writeFiles({ '.gitconfig': `[url "file://${origin.folder}"]\ninsteadOf = alias:\n` }, HOME);
  execFileSync('chown', ['-R', '1001', workspace]);
  expect(() => git(workspace, 'status')).toThrow('dubious ownership');
  const { summary, commands } = await check(workspace, base, head, {
    inputs: { project: 'team' },
    env: { HOME },
  });
  expect(summary).toMatch(/^### Bylaw failed: 2 risks need approval \(`team`\)/);
  expect(commands.join()).toContain('file=team/policies/a.yaml');
});

test("git's own error is reported", async () => {
  const origin = startOrigin();
  const head = origin.commit({ 'policies/a.yaml': cap('block') });
  const workspace = writeFiles({ '.git/config': '[broken' }, origin.checkout());
  const { status, summary, log } = await check(workspace, head, head);
  expect([status, summary]).toEqual([1, expect.stringContaining('bad config line')]);
  expect(log).toMatch(/::warning .*Git cannot read the checkout: bad config/);
});
