import { expect, onTestFinished, test, vi } from 'vitest';
import { runNode } from '../../../src/cli/serve/node.ts';
import { bylaw, REPOSITORY } from '../../support/cli.ts';
import { enforceHead, openConnection } from '../../support/http.ts';
import { startLoopback } from '../../support/loopback.ts';
import { eventually, startNode } from '../../support/node.ts';
import { policy, scratchFolder, writeProject } from '../../support/project.ts';

test('the starter policies block what --dev prints, and a signal lets it finish', async () => {
  const node = await startNode([REPOSITORY, '--dev'], { env: { BYLAW_ADMIN_TOKEN: '' } });
  await eventually(() => node.output.stdout).toContain('curl');
  expect(node.output.stdout).toContain(`The console is at ${node.url}/console\n`);
  const [, url, body] = /curl (\S+).* -d '(.*)'/s.exec(node.output.stdout);
  expect(url).toBe(`${node.url}/v1/enforce`);

  const silent = await openConnection(node.url);
  const idle = await openConnection(node.url);
  idle.send(`${enforceHead('Content-Length: 2')}{}`);
  await eventually(idle.received).toContain('"decision"');
  const busy = await openConnection(node.url);
  busy.send(enforceHead(`Content-Length: ${body.length}`, 'Expect: 100-continue'));
  await eventually(busy.received).toContain('100 Continue');

  const exited = node.stop();
  await eventually(() => silent.closed() && idle.closed()).toBe(true);
  void node.stop('SIGINT');
  busy.send(body);
  await eventually(busy.received).toMatch(/200 OK.*"decision":"block"/s);
  expect(await exited).toBe(0);
});

test('--dev waits for a broken project, follows edits and keeps the last good version', async () => {
  const broken = [policy('cap', { when: 'cots > 1.0' })];
  const cwd = writeProject(broken);
  const node = await startNode(['--dev'], { cwd });
  expect((await node.enforce({ cost: 2 })).status).toBe(503);
  await eventually(() => node.output.stderr).toMatch(/main.yaml:5:7 error.*did you mean "cost"/s);

  writeProject([policy('cap', { when: 'cost > 1.0' })], cwd);
  await eventually(() => node.decide({ cost: 2 })).toBe('block');
  expect((await node.status()).lastSyncError).toBeNull();

  writeProject(broken, cwd);
  await eventually(() => node.output.stderr).toContain('Still serving the last good 1 policy');
  expect((await node.status()).lastSyncError).toContain('cots');
  expect(await node.decide({ cost: 2 })).toBe('block');
  expect(await node.stop('SIGINT')).toBe(0);
});

test('a node that cannot listen says why and exits 2', async () => {
  const { port } = new URL((await startLoopback(() => {})).url);
  const cwd = writeProject([policy('all')]);
  const { status, stdout, stderr } = await bylaw(['serve', '--dev', '--port', port], { cwd });
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toContain(`cannot listen on 127.0.0.1:${port}: the port is in use`);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test.each([
  [{ dev: true, dir: 'absent' }, 'absent: no such file or folder'],
  [{ dev: true, secretsFolder: 'absent' }, 'cannot read the secrets folder absent'],
  [{ registry: 'registry', trustFiles: ['absent.pub'] }, 'absent.pub: no such file or folder'],
])('a node does not start with %j', async (settings, message) => {
  // The signals of the test's own process are not the node's to handle.
  const on = vi.spyOn(process, 'on').mockReturnThis();
  onTestFinished(() => on.mockRestore());
  const node = { nodeId: 'a', channel: 'production', dataFolder: scratchFolder(), allowNet: [] };
  await expect(runNode({ ...node, ...settings })).rejects.toThrow(message);
});
