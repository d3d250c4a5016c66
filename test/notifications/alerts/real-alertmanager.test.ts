import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { hook, provider, rule, startService } from '../../support/delivery.ts';
import { freePort } from '../../support/free-port.mjs';
import { apiKey, keyOf } from '../../support/keys.ts';
import { LOOPBACK } from '../../support/loopback.ts';
import { inTime } from '../../support/node.ts';
import { skipsWithout } from '../../support/programs.ts';
import { settings, writeFiles } from '../../support/project.ts';
import { startServer } from '../../support/server.ts';

const PROGRAM = 'prometheus-alertmanager';

/** Runs until the test ends, and sends each group to all of `urls`. Resolves to a way to post alerts. */
async function startAlertmanager(urls) {
  const http_config = { authorization: { credentials: keyOf('alertmanager') } };
  const config = {
    route: {
      receiver: 'bylaw',
      group_by: ['alertname'],
      group_wait: '50ms',
      group_interval: '200ms',
    },
    receivers: [{ name: 'bylaw', webhook_configs: urls.map((url) => ({ url, http_config })) }],
  };
  const folder = writeFiles({ 'config.yaml': JSON.stringify(config) });
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [
    `--config.file=${join(folder, 'config.yaml')}`,
    `--storage.path=${folder}`,
    `--web.listen-address=${address}`,
    '--cluster.listen-address=',
  ];
  const child = spawn(PROGRAM, flags, { stdio: ['ignore', 'ignore', 'pipe'], timeout: 60_000 });
  let output = '';
  child.stderr.on('data', (chunk) => (output += chunk));
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  const state = () =>
    fetch(`http://${address}/-/ready`).then(
      ({ status }) => status,
      () => output,
    );
  await inTime(state).toBe(200);
  return async (alerts) => {
    const headers = { 'content-type': 'application/json' };
    const request = { method: 'POST', headers, body: JSON.stringify(alerts) };
    expect((await fetch(`http://${address}/api/v2/alerts`, request)).status).toBe(200);
  };
}

async function startReceiver(alerts, documents = []) {
  const service = await startService();
  const project = [hook('team', service), apiKey('alertmanager', ['client']), settings({ alerts })];
  const node = await startServer([...project, ...documents], { allowNet: LOOPBACK });
  const heard = () => service.requests.map(({ text }) => JSON.parse(text).alert);
  return { ...node, heard, webhook: `${node.url}/v1/alerts/alertmanager` };
}

test.skipIf(skipsWithout(PROGRAM))('a real Alertmanager fires and resolves', async () => {
  const when = 'action.payload.alert.fields.?instance.orValue("") == "db-1"';
  const each = await startReceiver({ providers: ['out'] }, [
    provider('out'),
    rule('to-team', { type: 'reroute', provider: 'team' }, { when }),
  ]);
  const grouped = await startReceiver({ providers: ['team'], groupAlertmanager: true });
  const post = await startAlertmanager([each.webhook, grouped.webhook]);
  const startMs = Date.now() - 3_600_000;
  const alerts = ['db-1', 'db-2', 'db-3'].map((instance) => ({
    labels: { alertname: 'DiskFull', severity: 'critical', instance },
    startsAt: new Date(startMs).toISOString(),
  }));
  const counts = () => [each.heard().length, grouped.heard().length];

  await post(alerts);
  await inTime(counts).toEqual([1, 1]);
  const endMs = Date.now();
  await post(alerts.map((one) => ({ ...one, endsAt: new Date(endMs).toISOString() })));
  await inTime(counts).toEqual([2, 2]);

  const resolution = { phase: 'resolution', durationMs: endMs - startMs };
  const fields = { instance: 'db-1' };
  expect(each.heard()).toMatchObject([
    { phase: 'onset', level: 'critical', fields },
    { ...resolution, fields },
  ]);
  expect(grouped.heard()).toMatchObject([
    { phase: 'onset', title: 'DiskFull (3 alerts)' },
    resolution,
  ]);
  for (const node of [each, grouped]) expect((await node.get('/v1/alerts')).body.items).toEqual([]);
});
