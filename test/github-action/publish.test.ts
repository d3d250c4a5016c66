import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Inputs } from '../../src/github-action/inputs.ts';
import { openRelease } from '../../src/release/release.ts';
import { pullRequest, runStep, startOrigin } from '../support/action.ts';
import { apiVersion, orders } from '../support/catalog.ts';
import { startGitHub } from '../support/github.ts';
import { policy, policyTest, snapshotOf, toYaml } from '../support/project.ts';
import { statementIn, testRegistry } from '../support/registry.ts';

const message = 'Merge pull request #7 from acme/topic\n\nCap spend';

async function merged(decision, more = []) {
  const [github, origin, registry] = [await startGitHub(), startOrigin(), await testRegistry()];
  const cases = policyTest('all', [{ name: 'any', request: {}, expect: { decision } }]);
  const commit = origin.commit({ 'policies/main.yaml': toYaml([policy('stop'), cases, ...more]) });
  const key = readFileSync(registry.keyFile, 'utf8');
  const run = (inputs = {}, event = { name: 'push', head_commit: { message } }) =>
    runStep({
      github,
      event,
      workspace: origin.folder,
      env: { GITHUB_ACTOR: 'release-account' },
      inputs: { mode: 'publish', registry: registry.folder, key, ...inputs },
    });
  return { registry, commit, key, run };
}

test('signs with the key it is given, and says who and why', async () => {
  const { registry, commit, key, run } = await merged('block');
  const [first, second] = [await run(), await run()];
  expect([first, second].map(({ outputs }) => outputs.changed)).toEqual(['true', 'false']);
  expect(statementIn(registry.channelFile())).toMatchObject({
    commit,
    sequence: 1,
    actor: 'release-account',
    justification: 'Cap spend (#7)',
    snapshotId: first.outputs['snapshot-id'],
  });
  expect(
    openRelease(readFileSync(registry.channelFile()), [registry.key], 'production').keyId,
  ).toBe(registry.key.id);
  expect(first.log + first.summary).not.toContain(key.split('\n')[1]);
});

test('publishes nothing after a failed test, with a bad key, or from a pull request', async () => {
  const { registry, key, commit, run } = await merged('allow');
  for (const [inputs, status, cause, event] of [
    [{}, 1, '1 test failed'],
    [{ key: '' }, 2, 'the input "key" is empty'],
    [{ key: key.slice(0, 80) }, 2, 'incomplete PEM block'],
    [{}, 2, 'not merged', pullRequest(commit, commit)],
  ]) {
    const step = await run(inputs, event);
    expect(step).toMatchObject({ status, log: expect.stringContaining(cause) });
    expect(step.log + step.summary).not.toContain(key.slice(30, 70));
  }
  expect(existsSync(registry.folder)).toBe(false);
});

test('a pushed change that is forbidden needs the input and a reason', async () => {
  const { registry, run } = await merged('block', [orders(apiVersion('v1'))]);
  await registry.publish(await snapshotOf([orders(apiVersion('v1', { state: 'retired' }))]));
  for (const [inputs, status, log] of [
    [{}, 1, /back from retired.*add the input "allow-forbidden"/],
    [{ 'allow-forbidden': 'true' }, 2, /say why with the input "reason"/],
    [{ 'allow-forbidden': 'true', reason: 'Outage' }, 0, /::warning .*back from retired/],
  ]) {
    expect(await run(inputs)).toMatchObject({ status, log: expect.stringMatching(log) });
  }
});

test('child processes inherit no secret input', () => {
  const env = { INPUT_KEY: 'k', INPUT_TOKEN: 't', INPUT_FAIL_ON: 'risk' };
  expect(new Inputs(env).optional('key')).toBe('k');
  expect(env).toEqual({ INPUT_FAIL_ON: 'risk' });
});
