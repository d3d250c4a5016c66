import { expect, test } from 'vitest';
import { canaryRankOf } from '../../../../src/release/canary.ts';
import { signRelease } from '../../../../src/release/release.ts';
import { forEachNode } from '../../../../src/runtime/fleet/each-node.ts';
import { fleetStatus } from '../../../../src/runtime/fleet/status/fleet-status.ts';
import { surveyNodes } from '../../../../src/runtime/fleet/status/survey.ts';
import { serveOnLoopback } from '../../../support/loopback.ts';
import { policy, snapshotOf, writeProject } from '../../../support/project.ts';
import { testRegistry } from '../../../support/registry.ts';

const OLD = [policy('kept'), policy('edited'), policy('dropped')];
const NEW = [policy('kept'), policy('edited', { message: 'new' }), policy('added')];

/** Serves each answer below a path of its own. One is a function, or the nodes on a database. */
async function simulate(answers) {
  const seen = { requests: 0, open: 0, mostOpen: 0 };
  const origin = await serveOnLoopback((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://node');
    const answer = answers[pathname.split('/')[1]];
    if (typeof answer === 'function') return answer(response);
    seen.requests++;
    seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
    const { self = answer[0], databaseError = null } = answer;
    const from = Number(searchParams.get('cursor'));
    const to = from + Number(searchParams.get('limit'));
    const next = to < answer.length ? String(to) : null;
    setImmediate(() => {
      seen.open--;
      response.end(JSON.stringify({ self, items: answer.slice(from, to), next, databaseError }));
    });
  });
  return { seen, urls: answers.map((_, at) => `${origin}/${at}`) };
}

async function published() {
  const { registry, publish, key } = await testRegistry();
  const [old, current] = [await snapshotOf(OLD), await snapshotOf(NEW)];
  await publish(old);
  const { release } = await publish(current);
  const healthy = {
    channel: 'production',
    sequence: 2,
    lastSyncError: null,
    live: true,
    silentMs: 0,
  };
  const request = { registry, trust: [key], channel: 'production', token: 'a-key' };
  return {
    lagging: { appliedSnapshotId: old.id, sequence: 1 },
    node: (id, fields = {}) => ({
      id,
      instance: id,
      appliedSnapshotId: current.id,
      ...healthy,
      ...fields,
    }),
    startCanary: (percent) => {
      const canary = { snapshotId: old.id, percent };
      return registry.write(signRelease({ ...release.statement, sequence: 3, canary }, key), old);
    },
    status: async (answers, more = {}) => {
      const { urls, seen } = await simulate(answers);
      return { ...(await fleetStatus({ ...request, nodeUrls: urls, ...more })), seen };
    },
  };
}

const statesOf = ({ nodes }) => Object.fromEntries(nodes.map(({ id, state }) => [id, state]));

test('gives each node its state, once, and names the policies that differ', async () => {
  const { node, lagging, status } = await published();
  const report = await status([
    [
      node('good'),
      node('old', lagging),
      node('empty', { appliedSnapshotId: null, sequence: null }),
      node('foreign', { appliedSnapshotId: `sha256:${'0'.repeat(64)}` }),
      node('cut-off', { lastSyncError: 'no\nregistry\x1b[2J' }),
      node('stale', { live: false }),
      node('just-caught-up', lagging),
      node('twin', lagging),
      node('staging', { ...lagging, channel: 'staging' }),
    ],
    [node('just-caught-up')],
    [node('twin', { instance: 'another' })],
    Object.assign([node('no-database')], { databaseError: 'down' }),
  ]);
  expect(statesOf(report)).toEqual({
    good: 'in_sync',
    old: 'behind',
    empty: 'behind',
    foreign: 'behind',
    'cut-off': 'failed',
    stale: 'unreachable',
    'just-caught-up': 'in_sync',
    twin: 'behind',
    'no-database': 'failed',
  });
  expect(report).toMatchObject({
    drift: true,
    cohesion: 2 / 9,
    otherChannels: [{ id: 'staging' }],
  });
  const nodes = Object.fromEntries(report.nodes.map((one) => [one.id, one]));
  expect(nodes.old.policies).toEqual({
    missing: ['added'],
    outdated: ['edited'],
    extra: ['dropped'],
  });
  expect(nodes.empty.policies.missing).toEqual(['added', 'edited', 'kept']);
  expect(nodes.foreign.policies).toBeNull();
  expect(nodes['cut-off'].lastSyncError).toBe('no registry\uFFFD[2J');
});

test('another channel is neither drift nor health, and no nodes are drift', async () => {
  const { node, status } = await published();
  const staging = node('staging', { channel: 'staging' });
  expect(await status([[node('a'), staging]])).toMatchObject({ drift: false, cohesion: 1 });
  expect(await status([[staging]])).toMatchObject({ drift: true, cohesion: 0, nodes: [] });
  expect(await status([])).toMatchObject({ drift: true, cohesion: 0 });
});

test('a canary node is in sync on the canary alone, which is what git should say', async () => {
  const { node, lagging, status, startCanary } = await published();
  const [inside, outside] = ['a', 'b'].sort(
    (one, other) => canaryRankOf(one) - canaryRankOf(other),
  );
  await startCanary((canaryRankOf('a') + canaryRankOf('b')) / 2);
  const right = [[node(inside, lagging), node(outside)]];
  expect(await status(right, { project: writeProject(OLD) })).toMatchObject({ drift: false });
  const unpublished = { unpublished: true, drift: true, cohesion: 1 };
  expect(await status(right, { project: writeProject(NEW) })).toMatchObject(unpublished);
  expect(statesOf(await status([[node(inside), node(outside, lagging)]]))).toEqual({
    a: 'behind',
    b: 'behind',
  });
});

test('an address that gives no good answer is unreachable, with the cause', async () => {
  const { node, status } = await published();
  const { nodes } = await status([
    (response) => response.writeHead(401).end(),
    (response) => response.end('<html>'),
    (response) => response.end(' '.repeat(5_000_000)),
    (response) => response.destroy(),
    [node('odd', { appliedSnapshotId: 'latest' })],
  ]);
  const causes = [
    'BYLAW_TOKEN',
    'not what a node sends',
    '4 MB',
    'closed',
    'not what a node sends',
  ];
  expect(nodes).toMatchObject(
    causes.map((cause) => ({ state: 'unreachable', reason: expect.stringContaining(cause) })),
  );
});

test('time is bounded, for one address and for all', async () => {
  const { urls } = await simulate([() => {}, (response) => response.write('{')]);
  for (const limits of [
    { askMs: 50, surveyMs: 60_000 },
    { askMs: 60_000, surveyMs: 50 },
  ]) {
    const { unanswered } = await surveyNodes(urls, undefined, limits);
    expect(unanswered).toMatchObject(urls.map(() => ({ reason: expect.stringContaining('time') })));
  }
});

test('waits until the drift ends, or the time does', async () => {
  const { node, lagging, status } = await published();
  const database = [node('a', lagging)];
  expect(await status([database], { waitMs: 20 })).toMatchObject({ drift: true });
  const onProgress = () => database.fill(node('a'));
  expect(await status([database], { waitMs: 60_000, onProgress })).toMatchObject({ drift: false });
});

test('200 nodes are asked 32 at a time, and do not each list the others', async () => {
  const { node, status } = await published();
  const all = Array.from({ length: 200 }, (_, at) => node(`node-${at}`));
  const { nodes, drift, seen } = await status(all.map((self) => Object.assign([...all], { self })));
  expect([nodes.length, drift]).toEqual([200, false]);
  expect(seen.mostOpen).toBeLessThanOrEqual(32);
  expect(seen.requests).toBeLessThanOrEqual(232);

  let started = 0;
  void forEachNode(all, () => new Promise(() => started++));
  expect(started).toBe(32);
});
