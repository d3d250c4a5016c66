import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { databaseUrlFor, runSql } from '../../support/databases.ts';
import { ADMIN_TOKEN } from '../../support/http.ts';
import { eventually, startNode } from '../../support/node.ts';
import { snapshotNamed, testRegistry } from '../../support/registry.ts';

const fleet = (args, token = ADMIN_TOKEN) =>
  bylawInProcess(['fleet', ...args], { env: { BYLAW_TOKEN: token } });

test('nodes drift, are reconciled, converge, sign off and are forgotten', async () => {
  const { folder, trustFile, publish, channelFile } = await testRegistry();
  await publish(await snapshotNamed('first'));
  const source = ['--registry', folder, '--trust', trustFile];
  const database = await databaseUrlFor('postgres');
  const start = (id) =>
    startNode([...source, '--poll', '1h', '--node-id', id, '--database', database]);
  const [a, b] = await Promise.all([start('a'), start('b')]);
  const listed = async () => (await a.get('/v1/fleet')).body.items.map(({ id }) => id);
  await eventually(listed).toEqual(['a', 'b']);
  const nodes = ['--node', a.url];

  const second = await snapshotNamed('second');
  await publish(second, { justification: 'tighter' });
  const drifting = await fleet(['status', ...source, ...nodes]);
  expect(drifting.stdout).toMatch(/^b +behind .*\n +lacks: second\n +still has: first$/m);
  expect(drifting.stdout).toContain('DRIFT: 0 of 2 nodes in sync');
  expect(drifting.status).toBe(1);

  expect(await fleet(['reconcile', ...nodes, '--node', b.url, '--reason', 'urgent'])).toMatchObject(
    {
      status: 0,
      stdout: expect.stringMatching(/^a +applied .*\nb +(applied|unchanged) /),
    },
  );
  const converged = await fleet(['status', ...source, ...nodes, '--wait=40s', '--format=json']);
  expect(converged.status).toBe(0);
  expect(JSON.parse(converged.stdout)).toMatchObject({
    desiredSnapshotId: second.id,
    unpublished: false,
    cohesion: 1,
    nodes: ['a', 'b'].map((id) => ({
      id,
      state: 'in_sync',
      appliedSnapshotId: second.id,
    })),
  });
  expect((await b.get('/v1/releases')).body).toMatchObject({
    channel: 'production',
    items: [{ sequence: 2, justification: 'tighter' }, { sequence: 1 }],
    error: null,
  });

  await b.stop();
  expect(await listed()).toEqual(['a']);

  await runSql(
    database,
    `insert into fleet_nodes (id, instance, status, seen_at)
    select 'gone', 'gone', replace(status, '"id":"a"', '"id":"gone"'), seen_at - 60000 from fleet_nodes`,
  );
  const silent = await fleet(['status', ...source, ...nodes]);
  expect(silent.stdout).toMatch(/^gone +unreachable .*bylaw fleet forget.*DRIFT/ms);
  const forget = (...args) => fleet(['forget', ...args, ...nodes, '--reason', 'crashed']);
  expect((await forget()).status).toBe(2);
  expect(await forget('--silent-for', '1h')).toMatchObject({ status: 0, stdout: '' });
  expect(await forget('gone', 'a')).toMatchObject({
    status: 1,
    stdout: 'gone\n',
    stderr: expect.stringContaining('not forgotten: "a"'),
  });
  expect((await fleet(['status', ...source, ...nodes])).status).toBe(0);

  rmSync(channelFile());
  const failed = await fleet(['reconcile', '--node', a.url, b.url, '--reason', 'again']);
  expect(failed.stdout).toMatch(/^a +failed +no release.*\n.* unreachable +cannot reach/);
  expect(failed.status).toBe(1);
});
