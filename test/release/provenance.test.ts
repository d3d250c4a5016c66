import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { findProvenance } from '../../src/release/provenance.ts';
import { scratchFolder, writeFiles } from '../support/project.ts';

const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
const ci = { ...env, GITHUB_SHA: 'a'.repeat(40), GITHUB_ACTOR: 'release-bot' };

it('takes the commit from git, and notices uncommitted documents only', async () => {
  const root = writeFiles({ 'project/policies/a.yaml': '' });
  const project = join(root, 'project');
  const git = (...args) => execFileSync('git', args, { cwd: root, env, stdio: 'pipe' }).toString();
  git('init');
  git('config', 'user.email', 'ci@example.com');
  git('add', '.');
  git('-c', 'user.name=CI', 'commit', '-m', 'Add a policy');
  const commit = git('rev-parse', 'HEAD').trim();

  writeFiles({ 'policies/notes.txt': '', 'registry/channels/production.json': '' }, project);
  expect(await findProvenance(project, env)).toEqual({
    commit,
    dirty: false,
    actor: 'ci@example.com',
  });
  writeFiles({ 'policies/team/b.yaml': '' }, project);
  expect(await findProvenance(project, ci)).toEqual({ commit, dirty: true, actor: 'release-bot' });
});

it('names the person who re-ran a job', async () => {
  const rerun = { ...ci, GITHUB_TRIGGERING_ACTOR: 'mia' };
  expect(await findProvenance(scratchFolder(), rerun)).toMatchObject({ actor: 'mia' });
});

it('falls back on CI variables, then on the system user, even without git', async () => {
  const folder = scratchFolder();
  expect(await findProvenance(folder, ci)).toMatchObject({ commit: ci.GITHUB_SHA, dirty: false });
  expect(await findProvenance(folder, { PATH: folder })).toEqual({
    commit: null,
    dirty: false,
    actor: userInfo().username,
  });
});
