import { spawn } from 'node:child_process';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, cleanEnvironment, REPOSITORY } from '../../support/cli.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { eventually } from '../../support/node.ts';
import { policy, policyTest, writeProject } from '../../support/project.ts';

const CAP = policy('cap', { when: 'cost > 1' });
const expecting = (decision, name = 'dear') =>
  policyTest('spend', [{ name, request: { cost: 2 }, expect: { decision } }]);

test('the starter policies pass their tests with full coverage', async () => {
  const { status, stdout } = await bylawInProcess([
    'test',
    REPOSITORY,
    '--min-coverage',
    '100',
    '--format',
    'json',
  ]);
  expect(JSON.parse(stdout)).toMatchObject({ failed: 0, coverage: { percent: 100, gaps: [] } });
  expect(status).toBe(0);
});

test('too little coverage fails, and so does a project with no tests', async () => {
  const partly = await bylawInProcess([
    'test',
    writeProject([CAP, expecting('block')]),
    '--min-coverage',
    '50',
  ]);
  expect(partly).toMatchObject({ status: 1, stdout: expect.stringContaining('cap  never passed') });
  const untested = await bylawInProcess(['test', writeProject([CAP])]);
  expect(untested).toMatchObject({ status: 1, stderr: expect.stringContaining('no tests') });
});

test('in JUnit, a name stays text', async () => {
  const cwd = writeProject([CAP, expecting('allow', '</testcase> "a" & \u0001')]);
  const { status, stdout } = await bylawInProcess(['test', '--format', 'junit'], { cwd });
  expect(status).toBe(1);
  expect(stdout).toContain('<testsuites name="bylaw" tests="1" failures="1">');
  expect(stdout).toContain(
    'name="&#60;/testcase&#62; &#34;a&#34; &#38; \uFFFD" file="policies/main.yaml"',
  );
  expect(stdout).toContain('cap  violated (block)</failure>');
});

test('--watch runs again after each change, and outlives a broken one', async () => {
  const cwd = writeProject([CAP, expecting('allow')]);
  const child = spawn(process.execPath, [CLI, 'test', '--watch'], { cwd, env: cleanEnvironment() });
  onTestFinished(() => child.kill());
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  await eventually(() => output).toContain('0 passed, 1 failed');
  writeProject([CAP, expecting('blok')], cwd);
  await eventually(() => output).toContain('did you mean "block"?');
  writeProject([CAP, expecting('block')], cwd);
  await eventually(() => output).toContain('1 passed, 0 failed');
});
