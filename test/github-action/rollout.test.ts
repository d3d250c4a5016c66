import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { git, pullRequest, runStep, startOrigin } from '../support/action.ts';
import { startGitHub } from '../support/github.ts';
import { policy, toYaml } from '../support/project.ts';
import { statementIn, testRegistry } from '../support/registry.ts';

const cap = (limit) => ({
  'policies/cap.yaml': toYaml([policy('cap', { when: `cost > ${limit}` })]),
});

/** A channel whose first release blocks costs above 100. */
async function pipeline() {
  const [github, origin, registry] = [await startGitHub(), startOrigin(), await testRegistry()];
  const defaults = {
    strict: 'true',
    registry: registry.folder,
    key: readFileSync(registry.keyFile, 'utf8'),
  };
  const run = (mode, inputs = {}, event = { name: 'workflow_dispatch' }) =>
    runStep({ github, event, workspace: origin.folder, inputs: { ...defaults, mode, ...inputs } });
  const merge = (files, inputs = {}) => {
    origin.commit(files);
    return run('publish', inputs);
  };
  const stable = (await merge(cap(100))).outputs['snapshot-id'];
  return {
    origin,
    registry,
    run,
    merge,
    stable,
    current: () => statementIn(registry.channelFile()),
  };
}

test('strict refuses to end a canary, to undo a rollback and to go back a commit', async () => {
  const { origin, run, merge, stable, current } = await pipeline();
  const refusal = (cause) => ({
    status: 1,
    outputs: { changed: 'false' },
    summary: expect.stringMatching(cause),
  });
  await merge(cap(1), { canary: '50' });
  expect(await merge({ 'notes.txt': '' })).toMatchObject(
    refusal(/ends the canary.*without the input "strict"/s),
  );
  const reason = 'Too many\n::error::blocks $(id) ##[error]';
  const rolledBack = await run('rollback', { reason });
  expect(rolledBack).toMatchObject({
    status: 0,
    commands: [],
    outputs: { changed: 'true', sequence: '3', 'snapshot-id': stable },
  });
  expect(current()).toMatchObject({ action: 'rollback', justification: reason });
  expect(await run('publish')).toMatchObject(refusal(/rolled back/));
  expect((await merge(cap(50))).status).toBe(0);

  git(origin.folder, 'switch', '--detach', 'main~3');
  expect(await run('publish')).toMatchObject(refusal(/is older than/));
  expect(await run('publish', { strict: '' })).toMatchObject({
    status: 0,
    log: expect.stringMatching(/::warning .*is older than/),
  });
});

test('promote and rollback work while the project is broken, and check their inputs', async () => {
  const { origin, run, merge, stable, current } = await pipeline();
  const canary = (await merge(cap(1), { canary: '50' })).outputs['snapshot-id'];
  const commit = origin.commit({ 'policies/cap.yaml': '[' });
  for (const [mode, inputs, cause, event] of [
    ['promote', { 'if-sequence': '1' }, 'is at sequence 2, not 1'],
    ['promote', { 'if-sequence': 'two' }, 'a whole number'],
    ['rollback', { to: 'ffff\n::error::x' }, 'ffff'],
    ['promote', {}, 'not merged', pullRequest(commit, commit)],
    ['rollback', {}, 'not merged', pullRequest(commit, commit)],
  ]) {
    expect(await run(mode, inputs, event)).toMatchObject({
      status: 2,
      commands: [expect.stringContaining(cause)],
    });
  }
  expect((await run('promote', { 'if-sequence': '2' })).status).toBe(0);
  expect(current()).toMatchObject({ sequence: 3, action: 'promote', snapshotId: canary });
  expect((await run('rollback', { to: stable })).status).toBe(0);
  expect(current()).toMatchObject({ sequence: 4, snapshotId: stable });
});
