import { describe, expect, test } from 'vitest';
import { obtainBase } from '../../src/github-action/base.ts';
import { markerFor } from '../../src/github-action/comment.ts';
import { hasLabel } from '../../src/github-action/labels.ts';
import { git, jobFor, pullRequest, runStep, startOrigin } from '../support/action.ts';
import { apiVersion, orders } from '../support/catalog.ts';
import { startGitHub, WORKFLOW_BOT } from '../support/github.ts';
import { policy, policyTest, snapshotOf, toYaml, writeFiles } from '../support/project.ts';

const cap = (limit, fields = {}) => policy('cap', { when: `cost > ${limit}`, ...fields });
const cases = policyTest('spend', [
  { name: 'dear', request: { cost: 50 }, expect: { violations: ['cap'] } },
  { name: 'cheap', request: { cost: 0 }, expect: { decision: 'allow' } },
]);
const files = (...documents) => ({ 'team/a/policies/main.yaml': toYaml(documents) });
const SOFTENED = files(cap(1, { action: 'warn' }), cases);
const NEW_BRANCH = { name: 'push', before: '0'.repeat(40), repository: { default_branch: 'main' } };

async function propose(after, before = files(cap(1), cases)) {
  const [github, origin] = [await startGitHub(), startOrigin()];
  const base = origin.commit(before);
  git(origin.folder, 'switch', '--create', 'topic');
  const head = origin.commit(after);
  const workspace = origin.checkout();
  const run = (inputs = {}, options = {}) =>
    runStep({
      github,
      workspace,
      event: pullRequest(base, head),
      inputs: { project: 'team/a', ...inputs },
      ...options,
    });
  return { github, origin, base, head, workspace, run };
}

test('fails on a lifecycle that moves backwards', async () => {
  const [was, is] = ['retired', 'published'].map((state) => orders(apiVersion('v1', { state })));
  const { status, summary, commands } = await (await propose(files(is), files(was))).run();
  expect(status).toBe(1);
  expect(summary).toMatch(/^### Bylaw failed: the change has 1 error.*back from retired/s);
  expect(commands[0]).toMatch(/^::error file=team\/a\/policies\/main.yaml,.*lifecycle-backwards/);
});

describe('in a shallow clone', () => {
  test('comments as a process, then edits its own comment on page 2 when a policy breaks', async () => {
    const { github, workspace, base, run } = await propose(files(cap(5), cases));
    github.addComment(7, 'contributor', `${markerFor('check', 'team/a')}\npasted`);
    github.addComment(7, 'other-app[bot]', `${markerFor('check', 'team/a')}\npasted`);
    github.addComment(7, WORKFLOW_BOT, `${markerFor('check', 'team/b')}\nanother project`);
    for (let count = 0; count < 120; count++) github.addComment(7, 'contributor', 'chat');
    const others = structuredClone(github.comments);
    writeFiles({ 'calls.jsonl': '{"cost":2}\n{"cost":3}\n{"cost":9}\n' }, workspace);
    expect(() => git(workspace, 'cat-file', '-e', base)).toThrow();

    const first = await run({ replay: 'calls.jsonl' }, { spawned: true });
    const { id } = await snapshotOf([cap(5)]);
    expect(first).toMatchObject({ status: 0, outputs: { changed: 'true', 'snapshot-id': id } });
    expect(github.comments.at(-1).body).toMatch(
      /^<!--.*-->\n\*\*This request was blocked and is now allowed\.\*\*\n\n```yaml\n[^`]*```\n\n### Bylaw passed/,
    );
    expect(github.comments.at(-1).body).toMatch(/block → allow \| 2\b.*`cap`/);
    expect(github.comments.at(-1).body).toContain('Coverage: 1 of 1 policy (100%)');

    writeFiles(files(policy('cap', { when: 'cots > 1' })), workspace);
    const second = await run();
    expect(second).toMatchObject({ status: 1, outputs: { 'snapshot-id': '' } });
    expect(second.commands[0]).toMatch(/^::error file=team\/a\/policies\/main.yaml,line=5,col=7,/);
    expect(github.calls.filter((call) => call.includes('page=2'))).toHaveLength(2);
    expect(github.comments.slice(0, -1)).toEqual(others);
    expect(github.comments.at(-1).body).toContain('### Bylaw failed: the project has 1 error');
  });

  test("gives the summary and the verdict with a fork's token", async () => {
    const { github, run } = await propose(SOFTENED);
    const passed = await run({ token: 'fork-token' });
    const failed = await run({ token: 'fork-token', 'fail-on': 'risk' });
    expect([passed.status, failed.status]).toEqual([0, 1]);
    expect(passed.summary).toMatch(/^### Bylaw passed.*#### Risks/s);
    expect(passed.log).toContain('no comment');
    expect(failed.summary).toMatch(/^### Bylaw failed: .* approval/);
    expect(github.comments).toEqual([]);
  });

  test('fits a change of 2,000 policies', async () => {
    const many = (action) =>
      Array.from({ length: 2000 }, (_, at) =>
        policy(`${'long-name-'.repeat(15)}${at}`, { when: `cost > ${at}`, action }),
      );
    const { github, run } = await propose(files(...many('warn')), files(...many('block')));
    const { status, commands, summary } = await run();
    expect(status).toBe(0);
    expect(github.comments[0].body).toMatch(/2,000.*Left out.*Coverage: 0 of 2,?000/s);
    expect(Buffer.byteLength(summary)).toBeLessThan(2 ** 20);
    expect(commands).toHaveLength(9);
  });
});

test('only a label that is there now accepts a risk, on every event', async () => {
  const { github, base, head, run } = await propose(SOFTENED);
  const labels = [{ name: 'Risk OK' }];
  const head_ref = `refs/heads/gh-readonly-queue/main/pr-7-${base}`;
  const events = [
    pullRequest(base, head, { labels }),
    { name: 'merge_group', merge_group: { base_sha: base, head_ref } },
    { name: 'push', before: base },
  ];
  const accepts = (event) =>
    hasLabel(jobFor({ github, event, env: { GITHUB_SHA: head } }), 'risk ok');
  for (const event of events) {
    github.pulls = [{ number: 7, head: { sha: head }, labels: [{ name: 'other' }] }];
    expect(await accepts(event), event.name).toBe(false);
    github.pulls[0].labels = labels;
    expect(await accepts(event), event.name).toBe(true);
  }
  const status = async (event) =>
    (await run({ 'fail-on': 'risk', 'approval-label': 'risk ok' }, { event })).status;
  expect(await status(events[0])).toBe(0);
  github.pulls = [{ number: 8, head: { sha: base }, labels }];
  expect([await status(events[1]), await accepts(events[2])]).toEqual([1, false]);
  expect(github.comments).toHaveLength(1);
});

test('finds the base of each event', async () => {
  const { github, origin, base, head, workspace, run } = await propose(SOFTENED);
  git(origin.folder, 'switch', 'main');
  const moved = origin.commit({ 'notes.txt': 'later' });
  const baseOf = (event, options = {}) =>
    obtainBase(jobFor({ github, workspace, event, ...options }));
  const topic = { ...NEW_BRANCH, ref: 'refs/heads/topic' };

  expect(await baseOf({ name: 'schedule' })).toBe(head);
  expect(await baseOf({ name: 'schedule' }, { inputs: { base: 'main' } })).toBe(moved);
  const first = await run({}, { event: { ...NEW_BRANCH, ref: 'refs/heads/main' } });
  expect(first.log).toContain('there is no base');
  expect(await baseOf(topic)).toBe(moved);
  github.mergeBase = base;
  expect(await baseOf(topic)).toBe(base);
  expect(await baseOf({ ...topic, before: 'f'.repeat(40) })).toBe(base);
  expect(await baseOf(pullRequest(moved, head))).toBe(base);
  git(origin.folder, 'merge', '--no-ff', '--message=Merge', 'topic');
  expect(await baseOf(pullRequest(base, head), { workspace: origin.checkout() })).toBe(moved);
});

test('starts no comment when nothing changed, but corrects an earlier one', async () => {
  const { github, run } = await propose({ 'notes.txt': 'only this' });
  expect(await run()).toMatchObject({ status: 0, outputs: { changed: 'false' } });
  expect(github.comments).toEqual([]);
  const failed = await run({ replay: 'absent.jsonl' });
  expect(failed.status).toBe(1);
  expect(github.comments[0].body).toMatch(/could not be compared.*absent.jsonl/s);
  await run();
  expect(github.comments.map(({ body }) => body)).toEqual([
    expect.stringContaining('Bylaw passed'),
  ]);
});

test("users' text stays text", async () => {
  const text = 'a\n::error::b ##[error]c @everyone `d` | <img src=x>';
  const failing = policyTest('odd', [
    { name: text, request: { cost: 9 }, expect: { decision: 'allow' } },
  ]);
  const tests = Array.from({ length: 12 }, (_, at) => ({ ...failing, name: `odd-${at}` }));
  const { github, run } = await propose(files(cap(1, { message: text }), ...tests));
  const { status, commands, summary } = await run();
  expect(status).toBe(1);
  expect(commands).toHaveLength(10);
  for (const command of commands) expect(command).toMatch(/^::error (file=|title=)(?!.*##\[)/);
  for (const markdown of [summary, github.comments[0].body]) {
    expect(markdown).toContain('everyone');
    expect(markdown.replace(/(`+).*?\1/g, '')).not.toMatch(/@everyone|<img|^\s*::/m);
  }
});

test('fails below the minimum coverage, and on inputs that make no sense', async () => {
  const { run } = await propose(files(cap(1), policy('idle', { when: 'cost > 99' }), cases));
  for (const [inputs, status, message, options] of [
    [{ 'min-coverage': '50' }, 0, 'passed'],
    [{ 'min-coverage': '51' }, 1, 'coverage is 50%25, below 51'],
    [{ 'min-coverage': 'all' }, 2, 'a number from 0 to 100'],
    [{ 'fail-on': 'risks' }, 2, 'use one of: error, risk'],
    [{ mode: 'deploy' }, 2, 'use one of: check, publish'],
    [{ project: 'absent' }, 2, 'cannot read the project absent'],
    [{ base: 'absent' }, 1, 'cannot fetch the base absent'],
    [{}, 2, 'run on pull_request', { event: { name: 'pull_request_target' } }],
  ]) {
    expect(await run(inputs, options)).toMatchObject({
      status,
      log: expect.stringContaining(message),
    });
  }
});
