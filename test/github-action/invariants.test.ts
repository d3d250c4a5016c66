import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { pullRequest, runStep, startOrigin } from '../support/action.ts';
import { startGitHub } from '../support/github.ts';
import { invariant, policy, toYaml } from '../support/project.ts';
import { testRegistry } from '../support/registry.ts';

const CAP = policy('cap', { when: 'cost > 1' });
const DEAR = invariant('dear', 'cost > 5');
const SHORTCUT = policy('shortcut', {
  when: 'agentId == "bot"',
  action: 'allow',
  evaluationOrder: 1,
});

async function run(documents, inputs = {}, options = {}) {
  const [github, origin] = [await startGitHub(), startOrigin()];
  const base = origin.commit({ 'policies/main.yaml': toYaml([CAP]) });
  const head = origin.commit({ 'policies/main.yaml': toYaml(documents) });
  const event = inputs.mode === 'publish' ? { name: 'push' } : pullRequest(base, head);
  return {
    github,
    ...(await runStep({ github, event, workspace: origin.folder, inputs, ...options })),
  };
}

test('check passes when every invariant holds, and warns of a policy that nothing violates', async () => {
  const never = policy('never', { when: 'cost <= 9 && cost >= 17' });
  const { status, summary, commands } = await run([never, DEAR, CAP], {}, { spawned: true });
  expect([status, summary]).toEqual([
    0,
    expect.stringContaining('Invariants: 1 proved, 0 broken.'),
  ]);
  expect(commands).toContainEqual(
    expect.stringMatching(/^::warning .*line=3,.*title=never-violated/),
  );
});

test('check fails on a broken one, and shows the request', async () => {
  const { status, summary, commands } = await run([DEAR, CAP, SHORTCUT]);
  expect(status).toBe(1);
  expect(summary).toMatch(/^### Bylaw failed: 1 invariant is broken\n/);
  expect(summary).toMatch(/```yaml\n- name: dear\n.*\n {2}request: .*agentId: bot/);
  expect(commands).toContainEqual(
    expect.stringMatching(
      /^::error file=policies\/main.yaml,line=4,.*title=invariant-broken::dear: .*agentId: bot/,
    ),
  );
});

test.each([
  ['broken', [DEAR, CAP, SHORTCUT], {}],
  ['vacuous', [invariant('none', 'cost > 5 && cost < 2'), CAP], {}],
  ['unknown', [DEAR, CAP], { 'proof-timeout': '1ms' }],
])('nothing is published while one is %s', async (result, documents, inputs) => {
  const { folder, keyFile } = await testRegistry();
  const signing = { mode: 'publish', registry: folder, key: readFileSync(keyFile, 'utf8') };
  const { status, log, summary } = await run(documents, { ...signing, ...inputs });
  expect([status, existsSync(folder)]).toEqual([1, false]);
  expect(log).toContain(`title=invariant-${result}`);
  expect(summary).toContain(`1 ${result}.`);
  expect((await run([DEAR, CAP], signing)).outputs.changed).toBe('true');
});
