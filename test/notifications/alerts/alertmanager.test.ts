import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startAlerting } from '../../support/alerts.ts';

// What Alertmanager 0.25.0 sent, but for its host name.
const [firing, resolved] = JSON.parse(
  readFileSync(new URL('./alertmanager-webhooks.json', import.meta.url), 'utf8'),
);
const HOUR = 3_600_000;

async function start() {
  const node = await startAlerting();
  return { ...node, hear: async (body) => (await node.post('/v1/alerts/alertmanager', body)).body };
}

test('an alert fires, outlasts quiet hours, and resolves when Alertmanager says so', async () => {
  const node = await start();
  await node.hear(firing);
  await node.hear(firing);
  expect(await node.notices(4 * HOUR)).toMatchObject([
    {
      ...{ phase: 'onset', level: 'critical', title: 'Disk is almost full', service: 'postgres' },
      ...{ environment: 'production', tags: ['DiskFull'], fields: { instance: 'db-1:9100' } },
    },
  ]);
  await node.hear(firing);
  await node.pass(HOUR);
  await node.hear(resolved);
  expect(await node.hear(resolved)).toMatchObject({ accepted: 0, duplicates: 1 });
  expect((await node.notices()).slice(1)).toMatchObject([
    { phase: 'sustained', count: 1 },
    { phase: 'resolution', durationMs: 5 * HOUR },
  ]);
});

test('instances resolve apart, a silent one goes stale, and those left out are reported', async () => {
  const node = await start();
  const [one] = firing.alerts;
  const other = { ...one, labels: { ...one.labels, instance: 'db-2:9100' } };
  await node.hear({ ...firing, alerts: [one, other] });
  await node.hear(resolved);
  await node.pass(47 * HOUR);
  expect(await node.live()).toMatchObject([{ source: 'alertmanager' }]);
  expect((await node.notices(HOUR)).at(-1).message).toContain('never said');
  expect(await node.live()).toEqual([]);

  await node.hear({ ...firing, alerts: [], truncatedAlerts: 12 });
  expect((await node.notices()).at(-1).message).toContain('Left out: 12');
});
