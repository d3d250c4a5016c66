import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compileProject } from '../../../src/compiler/compile-project.ts';
import { compileBase } from '../../../src/review/base/compile-base.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { policy, scratchFolder, toYaml, writeFiles, writeProject } from '../../support/project.ts';

const IDENTITY = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
const git = (cwd, ...args) =>
  execFileSync('git', [...IDENTITY, ...args], { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();
const yaml = (name, fields = {}) => toYaml([policy(name, fields)]);

function repository(files, links = {}) {
  const root = writeFiles(files);
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(root, path));
  git(root, 'init', '-b', 'main');
  git(root, 'add', '.');
  git(root, 'commit', '-m', 'First');
  return root;
}

it('reads a commit as a checkout of it reads, and touches nothing', async () => {
  const root = repository(
    {
      '.gitattributes': '*.yaml export-ignore\n',
      'a b/policies/-é "x"\n\t*.yaml': yaml('odd'),
      'a b/policies/wide.yaml': Buffer.from(`\uFEFF${yaml('wide')}`, 'utf16le'),
      'a b/policies/.hidden.yaml': 'not: [valid',
      'common/one.yaml': yaml('in-folder'),
      'single.txt': yaml('linked'),
    },
    {
      'a b/policies/common': '../../common',
      'a b/policies/file.yaml': 'common/../single.txt',
      'a b/policies/self': '.',
    },
  );
  const project = join(root, 'a b');
  const { snapshot } = await compileProject(project);
  writeFiles({ 'single.txt': yaml('edited') }, root);
  const index = readFileSync(join(root, '.git/index'));

  const { base } = await compileBase(project, 'main');
  expect(base.snapshot.content.policies).toHaveLength(4);
  expect(base.snapshot.id).toBe(snapshot.id);
  expect(readFileSync(join(root, '.git/index'))).toEqual(index);
  expect(git(root, 'status', '--porcelain')).toBe('M single.txt');
});

it('reports links that the commit cannot follow, and reads nothing outside', async () => {
  const outside = writeProject([policy('outside')]);
  const root = repository(
    { 'policies/a.yaml': yaml('a') },
    {
      'policies/b': join(outside, 'policies'),
      'policies/c.yaml': '../../x.yaml',
      'policies/d.yaml': 'd.yaml',
      'policies/e.yaml': 'gone.yaml',
    },
  );
  const { brokenBase } = await compileBase(root, 'HEAD');
  expect(brokenBase.content.policies.map(({ name }) => name)).toEqual(['a']);
  expect(brokenBase.errors.map(({ message }) => message).join()).toMatch(
    /leaves.*leaves.*loop.*nothing/,
  );
});

it('follows a project that is itself a link as it was', async () => {
  const files = { 'v1/policies/a.yaml': yaml('a'), 'v2/policies/b.yaml': yaml('b') };
  const root = repository(files, { live: 'v1' });
  rmSync(join(root, 'live'));
  symlinkSync('v2', join(root, 'live'));
  const { base } = await compileBase(join(root, 'live'), 'HEAD');
  expect(base.snapshot.content.policies[0].name).toBe('a');
});

it('takes a base without documents for an empty one', async () => {
  const project = writeProject([policy('a')], join(repository({ 'README.md': '' }), 'new'));
  expect(await compileBase(project, 'HEAD')).toEqual({ base: undefined });
  expect(await compileBase(project, scratchFolder())).toEqual({ base: undefined });
});

it('says why a ref cannot be read', async () => {
  const root = repository({ 'policies/a.yaml': yaml('a') });
  for (const ref of ['nope', '--all', '', '^HEAD', 'HEAD:policies']) {
    await expect(compileBase(root, ref)).rejects.toThrow('is neither a git ref nor a folder');
  }
  git(root, 'commit', '--allow-empty', '-m', 'Second');
  const clone = scratchFolder();
  git(clone, 'clone', '--depth=1', `file://${root}`, '.');
  await expect(compileBase(clone, git(root, 'rev-parse', 'HEAD~'))).rejects.toThrow(
    'shallow clone',
  );
  await expect(compileBase(scratchFolder(), 'main')).rejects.toThrow('not in a git repository');
});

it('passes the change that repairs the base, and fails one that breaks the project', async () => {
  const key = {
    apiVersion: 'bylaw/v1',
    kind: 'ApiKey',
    name: 'k',
    hash: 'bylaw_plain',
    roles: ['admin'],
  };
  const broken = toYaml([policy('a', { when: 'cots > 1.0' }), policy('b', { phase: 'post' }), key]);
  const root = repository({ 'policies/main.yaml': broken, 'main/README.md': '' });
  const run = (...flags) => bylawInProcess(['diff', '--base', 'main', ...flags], { cwd: root });
  expect(await run()).toMatchObject({ status: 1, stdout: '' });

  writeProject([policy('a', { when: 'cost > 1.0' })], root);
  const [json, markdown] = [await run('--format=json'), await run('--format=markdown')];
  expect(json.status).toBe(0);
  const report = JSON.parse(json.stdout);
  expect(report).toMatchObject({ partial: true, impact: null });
  expect(report.changes.find(({ name }) => name === 'b').risks[0].code).toBe('policy-removed');
  expect(markdown.stdout).toMatch(/^\*\*This comparison is partial[\s\S]*cots/);
  expect(json.stdout + markdown.stdout).not.toContain('bylaw_plain');
});
