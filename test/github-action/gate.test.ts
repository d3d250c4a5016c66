import { describe, expect, test } from 'vitest';
import { git, pullRequest, runStep, startOrigin } from '../support/action.ts';
import { startGitHub, WORKFLOW_BOT } from '../support/github.ts';
import { invariant, policy, toYaml, variable } from '../support/project.ts';

const LABEL = 'bylaw-approved';
const rule = (name, fields = {}) => ({
  [`policies/${name}.yaml`]: toYaml([policy(name, { when: `agentId == "${name}"`, ...fields })]),
});
const WEAK = { action: 'warn' };

/** Pull request 7, from `topic` to `main`, in a repository with the policies `a` and `b`. */
async function openPullRequest(more = {}) {
  const [github, origin] = [await startGitHub(), startOrigin()];
  const base = origin.commit({ ...rule('a'), ...rule('b'), ...more });
  git(origin.folder, 'switch', '--create', 'topic');
  const repo = { id: 1 };
  const pull = { number: 7, labels: [], base: { ref: 'main', repo }, head: { sha: base, repo } };
  Object.assign(github, { origin, pulls: [pull] });
  const push = (files) => {
    pull.head.sha = origin.commit(files);
  };
  const run = ({ event = {}, inputs = {}, workspace = origin.checkout(), env = {} } = {}) =>
    runStep({
      github,
      workspace,
      env,
      event: { ...pullRequest(base, pull.head.sha), ...event },
      inputs: { strict: 'true', 'fail-on': 'risk', ...inputs },
    });
  const labeled = { action: 'labeled', label: { name: LABEL } };
  const label = (options = {}) => {
    github.addLabel(7, LABEL);
    return run({ event: labeled, ...options });
  };
  const records = () => github.comments.filter(({ body }) => body.includes('bylaw:accepted'));
  const queued = {
    name: 'merge_group',
    pull_request: undefined,
    merge_group: { base_sha: base, head_ref: `queue/pr-7-${base}` },
  };
  return { github, origin, base, pull, push, run, label, labeled, records, queued };
}

describe('under strict, a label', () => {
  test('accepts the risks that it was put on for, and no later ones', async () => {
    const { push, run, label, queued } = await openPullRequest();
    push(rule('a', { when: 'cost > 5' }));
    expect([(await run()).status, (await label()).status]).toEqual([1, 0]);
    push(rule('c'));
    expect([(await run()).status, (await run({ event: queued })).status]).toEqual([0, 0]);

    push(rule('a', { when: 'cost > 5000' }));
    expect((await run()).summary).toMatch(/need approval.*removes the label/s);
    push({ ...rule('a', { when: 'cost > 5' }), ...rule('b', WEAK) });
    for (const event of [{}, queued, { action: 'labeled', label: { name: 'other' } }]) {
      expect((await run({ event })).status).toBe(1);
    }
    expect((await run({ inputs: { strict: '' } })).status).toBe(0);
    expect([(await label()).status, (await run()).status]).toEqual([0, 0]);
  });

  test('that accepts a weaker invariant does not accept a still weaker one', async () => {
    const above = (value) => ({
      'policies/dear.yaml': toYaml([
        variable('most', { value }),
        invariant('dear', 'cost > variables.most'),
      ]),
    });
    const { push, run, label } = await openPullRequest({
      ...above(5),
      ...rule('cap', { when: 'cost > 1' }),
    });
    push(above(6));
    expect([(await run()).status, (await label()).status]).toEqual([1, 0]);
    push(above(6000));
    expect((await run()).status).toBe(1);
  });

  test('is not extended by an edited, planted or earlier record, or by a second attempt', async () => {
    const { github, push, run, label, labeled, records } = await openPullRequest();
    push(rule('b', WEAK));
    await label();
    push({ ...rule('a', WEAK), ...rule('b') });
    await label();
    push({ ...rule('a'), ...rule('b', WEAK) });
    const [earlier, current] = records();
    const forged = [current.body.split('\n')[0], ...earlier.body.split('\n').slice(1)].join('\n');
    const status = async (options) => (await run(options)).status;

    github.editComment(current.id, forged);
    expect(await status()).toBe(1);
    github.comments.splice(github.comments.indexOf(current), 1);
    github.addComment(7, 'contributor', forged);
    github.addComment(7, 'other-app[bot]', forged);
    expect(await status()).toBe(1);
    expect(await status({ event: labeled, env: { GITHUB_RUN_ATTEMPT: '2' } })).toBe(1);
    // The same text is believed from the Action's own account, so the refusals above are for cause.
    github.addComment(7, WORKFLOW_BOT, forged);
    expect(await status()).toBe(0);
  });

  test('does not accept a commit that was pushed before its run checked the branch out', async () => {
    const { github, base, pull, push, run, labeled } = await openPullRequest();
    push(rule('a', WEAK));
    github.addLabel(7, LABEL);
    const event = { ...pullRequest(base, pull.head.sha), ...labeled };
    push(rule('b', WEAK));
    const { status, log } = await run({ event });
    expect([status, github.comments]).toEqual([1, []]);
    expect(log).toContain('no comment: the pull request has a newer commit');
  });

  test("on a fork's pull request counts for its own run, and in the merge queue", async () => {
    const { pull, push, run, label, queued } = await openPullRequest();
    pull.head.repo = { id: 2 };
    const inputs = { token: 'fork-token' };
    push(rule('a', WEAK));
    expect(await label({ inputs })).toMatchObject({
      status: 0,
      log: expect.stringContaining('this run only'),
    });
    expect([(await run({ inputs })).status, (await run({ event: queued })).status]).toEqual([1, 0]);
  });
});

describe('after the base is changed', () => {
  /** `topic` is stacked on `stack`, which weakens `a`. */
  async function stacked() {
    const opened = await openPullRequest();
    const { origin, pull, push } = opened;
    const stack = origin.commit(rule('a', WEAK));
    git(origin.folder, 'branch', 'stack');
    pull.base.ref = 'stack';
    push(rule('c'));
    const mergeIntoStack = (files) => {
      git(origin.folder, 'switch', 'stack');
      if (files) origin.commit(files);
      git(origin.folder, 'switch', '--create', 'merge');
      git(origin.folder, 'merge', '--no-ff', '--message=Merge', 'topic');
    };
    return { ...opened, mergeIntoStack, event: pullRequest(stack, pull.head.sha) };
  }

  test.each([true, false])(
    'an old event is compared with the new base (merge commit: %s)',
    async (isMerge) => {
      const { pull, run, event, mergeIntoStack } = await stacked();
      if (isMerge) mergeIntoStack();
      const options = { event, inputs: { strict: '' } };
      expect((await run(options)).status).toBe(0);
      pull.base.ref = 'main';
      expect((await run(options)).summary).toMatch(/^### Bylaw failed: 2 risks need approval/);
    },
  );

  test('a merge into the old base, which could hide a risk, is refused', async () => {
    const { pull, run, event, mergeIntoStack } = await stacked();
    mergeIntoStack(rule('a'));
    pull.base.ref = 'main';
    const { status, summary } = await run({ event });
    expect([status, summary]).toEqual([1, expect.stringContaining('push a commit')]);
  });

  test('a base that has only moved on is no change, and one that is unknown fails', async () => {
    const { github, origin, run, event, mergeIntoStack } = await stacked();
    mergeIntoStack(rule('d'));
    const workspace = origin.checkout();
    git(origin.folder, 'switch', 'stack');
    origin.commit(rule('e'));
    expect((await run({ event, workspace })).status).toBe(0);
    github.pulls = [];
    const edited = { ...event, action: 'edited', changes: { base: {} } };
    for (const options of [{ event }, { event: edited, inputs: { strict: '' } }]) {
      expect((await run({ ...options, workspace })).summary).toContain('cannot tell which branch');
    }
  });
});
