import { readFileSync, rmSync } from 'node:fs';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { renderFleet } from '../../src/github-action/fleet-report.ts';
import { pullRequest, runStep, startOrigin } from '../support/action.ts';
import { startGitHub, WORKFLOW_BOT } from '../support/github.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { startLoopback } from '../support/loopback.ts';
import { policy, toYaml } from '../support/project.ts';
import { keyPair, snapshotNamed, statementIn, testRegistry } from '../support/registry.ts';
import { startFollower } from '../support/server.ts';

const RELEASE = {
  channel: 'production',
  sequence: 1,
  desiredSnapshotId: 'sha256:a',
  otherChannels: [],
};
const documents = (name, folder = '.') => ({
  [`${folder}/policies/main.yaml`]: toYaml([policy(name)]),
});

async function published() {
  const [github, origin, registry] = [await startGitHub(), startOrigin(), await testRegistry()];
  origin.commit({ ...documents('first'), ...documents('first', 'team') });
  await registry.publish(await snapshotNamed('first'));
  const defaults = {
    mode: 'drift',
    registry: registry.folder,
    trust: readFileSync(registry.trustFile, 'utf8'),
    'node-token': ADMIN_TOKEN,
  };
  const run = (inputs = {}, event = { name: 'schedule' }) =>
    runStep({ github, event, workspace: origin.folder, inputs: { ...defaults, ...inputs } });
  const serve = (pollMs) => startFollower(registry, pollMs);
  const writes = () => github.calls.filter((call) => /^(POST|PATCH) \/issues/.test(call));
  return { github, origin, registry, run, serve, writes };
}

test('the issue is opened once, updated on a change, and closed on convergence', async () => {
  const { github, origin, registry, run, serve, writes } = await published();
  const node = await serve(3_600_000);
  const check = (inputs) => run({ nodes: node.url, ...inputs });
  const [drifted, healthy] = [1, 0].map((status) => ({
    status,
    outputs: { drift: `${!!status}` },
  }));
  expect(await check()).toMatchObject(healthy);
  expect(writes()).toEqual([]);

  origin.commit(documents('second'));
  expect([await check(), await check()]).toMatchObject([drifted, drifted]);
  expect(writes()).toEqual(['POST /issues']);
  expect(github.issues[0].body).toContain('Unpublished');

  await registry.publish(await snapshotNamed('second'));
  expect([await check(), await check()]).toMatchObject([drifted, drifted]);
  expect(writes()).toEqual(['POST /issues', 'PATCH /issues/1']);
  expect(github.issues[0].body).toMatch(/\*\*behind\*\*.*Lacks `second`. Still has `first`/);

  await node.post('/v1/node/reconcile', { reason: 'Catch up' });
  expect(await check({ wait: '20s' })).toMatchObject(healthy);
  expect(github.issues).toMatchObject([{ state: 'closed', state_reason: 'completed' }]);
  expect(await check({ token: 'fork-token' })).toMatchObject(healthy);

  // What cannot be seen is never healthy, and reads the same each time.
  const stranger = readFileSync((await keyPair()).trustFile, 'utf8');
  for (const [spoil, cause] of [
    [() => ({ 'node-token': 'not-the-token' }), /unreachable/],
    [() => ({ trust: stranger }), /unknown/],
    [() => ({ nodes: '' }), /no node/],
    [() => node.stop().then(() => ({})), /unreachable/],
    [() => rmSync(registry.folder, { recursive: true }), /unknown/],
  ]) {
    const inputs = await spoil();
    const step = await check(inputs);
    expect(step).toMatchObject(drifted);
    expect(step.log + step.summary).not.toContain(ADMIN_TOKEN);
    expect(github.issues.slice(1)).toMatchObject([
      { state: 'open', body: expect.stringMatching(cause) },
    ]);
    expect((await check(inputs)).log).toContain('issue 2 unchanged');
  }
});

test('each project and channel has its own issue, on any page, and no other is touched', async () => {
  const { github, run, writes } = await published();
  await run();
  const [{ body }] = github.issues.splice(0);
  github.addIssue('a-stranger', { body });
  github.addIssue(WORKFLOW_BOT, { body, pull_request: {} });
  for (let count = 0; count < 150; count++) github.addIssue(WORKFLOW_BOT, { body: null });
  const own = github.addIssue(WORKFLOW_BOT, { body: `${body}, as it was` });
  const twin = github.addIssue(WORKFLOW_BOT, { body });
  github.calls.length = 0;
  await run();
  expect(writes()).toEqual([`PATCH /issues/${twin.number}`, `PATCH /issues/${own.number}`]);
  expect([own, twin]).toMatchObject([{ state: 'open', body }, { state: 'closed' }]);

  await run({ project: 'team' });
  await run({ channel: 'staging' });
  expect(github.issues.slice(twin.number).map(({ title }) => title)).toEqual([
    'Policy drift on production (team)',
    'Policy drift on staging',
  ]);
});

test('a lost answer opens no second issue, and a refusal is reported', async () => {
  const { github, run } = await published();
  expect((await run({ token: 'fork-token' })).log).toContain('issues: write');
  github.faults.push({ method: 'POST', status: 502, afterActing: true });
  expect((await run({ token: 'personal-token' })).log).toContain('issue 1 unchanged');
  expect(github.issues).toHaveLength(1);
});

test('a pull request or a wrong input leaves the issue alone, and is not healthy', async () => {
  const { github, registry, run } = await published();
  for (const [inputs, status, cause, event] of [
    [{}, 1, 'Failed', pullRequest('a', 'b')],
    [{ trust: '' }, 2, '"trust" is empty'],
    [{ trust: readFileSync(registry.keyFile, 'utf8') }, 2, 'holds a private key'],
    [{ nodes: 'node-1:8080' }, 2, '"nodes" or "node-token" is malformed'],
    [{ wait: 'soon' }, 2, '"wait" cannot be "soon"'],
    [{ nodes: 'http://127.0.0.1', 'node-token': '' }, 2, '"node-token" is empty'],
  ]) {
    const log = expect.stringContaining(cause);
    expect(await run(inputs, event)).toMatchObject({ status, log, outputs: { drift: 'true' } });
  }
  expect(github.calls).toEqual([]);
});

test('publish waits for the fleet, and fails if it does not follow', async () => {
  const { github, origin, registry, run, serve } = await published();
  const node = await serve(50);
  const key = readFileSync(registry.keyFile, 'utf8');
  const publish = (name, inputs) => {
    origin.commit(documents(name));
    return run({ mode: 'publish', key, trust: '', nodes: node.url, ...inputs }, { name: 'push' });
  };
  expect(await publish('second', { nodes: '', wait: '1s' })).toMatchObject({ status: 2 });
  expect(statementIn(registry.channelFile()).sequence).toBe(1);

  const followed = await publish('second', { wait: '20s', canary: '100' });
  expect(followed).toMatchObject({ status: 0, outputs: { changed: 'true', drift: 'false' } });
  expect(followed.summary).toMatch(/a canary, for 100%.*1 of 1 node in sync/s);

  await node.stop();
  const lost = await publish('third', { wait: '1ms' });
  expect(lost).toMatchObject({ status: 1, outputs: { changed: 'true', drift: 'true' } });
  expect(lost.summary).toMatch(/Published.*1 unreachable.*ends the canary/s);
  expect(github.issues).toEqual([]);
});

test('advice names the inputs of the Action, not flags', async () => {
  const { run } = await published();
  const { url } = await startLoopback((response) => response.writeHead(401).end());
  const trust = readFileSync((await keyPair()).trustFile, 'utf8');
  for (const [inputs, name] of [
    [{ trust }, 'trust'],
    [{ channel: 'staging' }, 'channel'],
    [{}, 'node-token'],
  ]) {
    const { summary } = await run({ nodes: url, ...inputs });
    expect(summary).toContain(`the input "${name}"`);
    expect(summary).not.toMatch(/ --[a-z]|BYLAW_TOKEN/);
  }
});

test('a node that stays silent does not update the issue', () => {
  const after = (seconds) => {
    const reason = `no heartbeat for ${seconds} s`;
    const nodes = [{ id: 'a', state: 'unreachable', desiredSnapshotId: 'sha256:a', reason }];
    return renderFleet({ ...RELEASE, nodes }, 63_000);
  };
  expect(after(60)).toContain('**unreachable**. Its heartbeat has stopped.');
  expect(after(3660)).toBe(after(60));
});

test('what 1,000 nodes say stays text, and fits', () => {
  const said = '` @all #1 <img src=x> [a](http://a.example)\n\n::error::x\n# 😀'.repeat(20);
  const nodes = Array.from({ length: 1000 }, (_, index) => ({
    id: said,
    state: index === 999 ? 'unreachable' : 'failed',
    appliedSnapshotId: '`<b>\n@all',
    desiredSnapshotId: 'sha256:a',
    reason: said,
    policies: { missing: Array(50).fill(said), outdated: [], extra: [] },
  }));
  const text = renderFleet({ ...RELEASE, nodes }, 63_000);
  expect(Buffer.byteLength(text)).toBeLessThan(63_100);
  expect(text).toMatch(/1 unreachable, 999 failed.\n.*\n- .*\*\*unreachable.*\n- and 9\d\d more$/s);
  const outsideCode = marked.parse(text).replace(/<code>.*?<\/code>/g, '');
  expect(outsideCode.replace(/<\/?(p|ul|li|strong)>/g, '')).not.toMatch(/[<@#`]|::/);
});
