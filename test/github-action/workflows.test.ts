import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { validateAction, validateWorkflow } from '@action-validator/core';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { starterWorkflows } from '../../src/cli/project/init-workflows.ts';
import { parseGitAddress } from '../../src/release/git/address.ts';
import { startOrigin } from '../support/action.ts';
import { bylaw, REPOSITORY } from '../support/cli.ts';
import { policy, scratchFolder, toYaml, writeFiles } from '../support/project.ts';

const read = (...path) => readFileSync(join(...path), 'utf8');
const ACTION = read(REPOSITORY, 'action.yml');
const stepsOf = (workflow) => Object.values(parse(workflow).jobs).flatMap(({ steps }) => steps);

test('action.yml is valid, and uses no other action and no shell', () => {
  // The validator's schema is older than Node 24.
  const known = ACTION.replace('using: node24', 'using: node20');
  expect(validateAction(known).errors).toEqual([]);
  expect(validateAction(known.replace('main:', 'mian:')).errors).not.toEqual([]);
  const { runs } = parse(ACTION);
  expect(runs).toEqual({ using: 'node24', main: 'scripts/action/main.mjs' });
  const imports = (file) => read(REPOSITORY, file).match(/(?<= from ')(?!node:)[^']+/g) ?? [];
  expect([imports(runs.main), imports('scripts/action/install.mjs')]).toEqual([
    ['./install.mjs'],
    [],
  ]);
});

test('the check runs again for a new base, and is never cancelled or skipped', async () => {
  const [{ content }] = await starterWorkflows(REPOSITORY, scratchFolder());
  for (const text of [content, read(REPOSITORY, '.github/workflows/bylaw-check.yml')]) {
    const { on, concurrency, jobs } = parse(text);
    expect(on.pull_request.types).toEqual(
      expect.arrayContaining(['edited', 'labeled', 'unlabeled']),
    );
    const job = jobs['bylaw-check'];
    expect([concurrency, job.concurrency, job.if]).toEqual([undefined, undefined, undefined]);
    expect(job.steps.at(-1).with.strict).toBe(true);
  }
});

test('the starter workflows fetch submodules, publish strictly and run no script', async () => {
  const files = (await starterWorkflows(REPOSITORY, scratchFolder())).map(({ content }) => content);
  for (const steps of files.map(stepsOf)) {
    expect(steps[0].with.submodules).toBe('recursive');
    expect(steps.filter(({ run }) => run)).toEqual([]);
  }
  const [, publish, , rollout] = files;
  expect(stepsOf(publish).slice(0, 2)).toMatchObject([
    { with: { 'fetch-depth': 0 } },
    { with: { strict: true } },
  ]);
  expect(parse(rollout).on.workflow_dispatch.inputs.mode.options).toEqual(
    expect.arrayContaining(['promote', 'rollback', 'canary']),
  );
  expect(stepsOf(rollout).at(-1).with.registry).toBe(parse(publish).env.REGISTRY);
});

test('our workflows and the starter ones are valid, and use inputs that exist', async () => {
  const folder = join(REPOSITORY, '.github/workflows');
  const starters = await Promise.all([
    starterWorkflows(REPOSITORY, scratchFolder()),
    starterWorkflows(REPOSITORY, join(startOrigin().folder, 'a: b/#ü $&'), 'acme/bylaw@v1'),
  ]);
  const workflows = [
    ...readdirSync(folder).map((name) => read(folder, name)),
    ...starters.flat().map(({ content }) => content),
  ];
  for (const workflow of workflows) {
    expect(validateWorkflow(workflow).errors).toEqual([]);
    const used = stepsOf(workflow).flatMap((step) =>
      step.with?.mode ? Object.keys(step.with) : [],
    );
    expect(Object.keys(parse(ACTION).inputs)).toEqual(expect.arrayContaining(used));
  }
  expect(stepsOf(workflows.at(-1)).at(-1).with.project).toBe('a: b/#ü $&');
  expect(validateWorkflow(workflows[0].replace('runs-on', 'run-on')).errors).not.toEqual([]);
});

test('init adds workflows at the top of the repository for a project in a subfolder', async () => {
  const { folder } = startOrigin();
  writeFiles({ 'team/a/policies/main.yaml': toYaml([policy('mine')]) }, folder);
  const args = ['init', 'team/a', '--workflows', '--action', 'acme/bylaw@v1'];
  expect(await bylaw(args, { cwd: folder })).toMatchObject({ status: 0, stderr: '' });
  expect(readdirSync(join(folder, 'team/a/policies'))).toEqual(['main.yaml']);
  expect(stepsOf(read(folder, '.github/workflows/bylaw-check-team-a.yml')).at(-1)).toMatchObject({
    uses: 'acme/bylaw@v1',
    with: { project: 'team/a' },
  });
});

test('the publish workflow names a branch of its own repository, and runs no script', async () => {
  const [, { content }] = await starterWorkflows(REPOSITORY, scratchFolder());
  const context = { server_url: 'https://github.example', repository: 'acme/policies' };
  const { REGISTRY } = parse(content).env;
  const address = REGISTRY.replace(/\$\{\{ github\.(\w+) \}\}/g, (_, name) => context[name]);
  expect(parseGitAddress(address)).toEqual({
    remote: 'https://github.example/acme/policies.git',
    branch: 'bylaw-registry',
  });
  expect(stepsOf(content).filter(({ run }) => run)).toEqual([]);
});

test('the drift workflow reads the registry that is published to, and writes only issues', async () => {
  const files = await starterWorkflows(REPOSITORY, join(startOrigin().folder, 'team'));
  const [, publish, drift] = files.map(({ content }) => parse(content));
  const job = drift.jobs['bylaw-drift-team'];
  expect([drift.permissions, job.permissions]).toEqual([{}, { contents: 'read', issues: 'write' }]);
  expect(job.steps.at(-1).with.registry).toBe(publish.env.REGISTRY);
});
