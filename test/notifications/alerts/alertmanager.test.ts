import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { provider, START } from '../../support/delivery.ts';
import { settings } from '../../support/project.ts';
import { fired, startHearing } from './webhook.ts';

// What Alertmanager 0.25.0 sent, but for its host name.
const [firing, resolved] = JSON.parse(
  readFileSync(new URL('./alertmanager-webhooks.json', import.meta.url), 'utf8'),
);
const HOUR = 3_600_000;
const fields = { instance: 'db-1:9100' };

test('an alert fires, outlasts quiet hours, and resolves when Alertmanager says so', async () => {
  const node = await startHearing();
  await node.hear(firing);
  await node.hear(firing);
  expect(await node.notices(4 * HOUR)).toMatchObject([
    {
      ...{ phase: 'onset', level: 'critical', title: 'Disk is almost full', service: 'postgres' },
      ...{ environment: 'production', tags: ['DiskFull'], fields, count: 1, heldBack: 0 },
    },
  ]);
  await node.hear(firing);
  await node.pass(HOUR);
  const { startsAt, endsAt } = resolved.alerts[0];
  await node.hear(resolved);
  expect(await node.hear(resolved)).toMatchObject({ accepted: 0, duplicates: 1 });
  expect((await node.notices()).slice(1)).toMatchObject([
    { phase: 'sustained', fields, count: 1, durationMs: START + 4 * HOUR - Date.parse(startsAt) },
    { phase: 'resolution', fields, durationMs: Date.parse(endsAt) - Date.parse(startsAt) },
  ]);
});

test('instances resolve apart, a silent one goes stale, and those left out are reported', async () => {
  const node = await startHearing();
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

test('episodes are told apart by their start', async () => {
  const node = await startHearing();
  const [first, ended] = [fired('db', { from: -30 }), fired('db', { from: -30, to: -20 })];
  for (const alert of [first, ended]) await node.tell(alert);
  expect(await node.tell(first)).toMatchObject({ accepted: 0, duplicates: 1 });
  await node.tell(fired('db', { from: -10 }));
  expect(await node.tell(ended)).toMatchObject({ accepted: 0, duplicates: 1 });
  // The resolution of the second is lost, and comes after a third has begun.
  await node.tell(fired('db', { from: -5 }));
  await node.tell(fired('db', { from: -10, to: -7 }));
  expect(await node.live()).toHaveLength(1);
  await node.tell(fired('db', { from: -5, to: 0 }));
  // Prometheus fires the same episode again once it is back in touch with Alertmanager.
  await node.pass(300_000);
  await node.tell(fired('db', { from: -5 }));
  expect((await node.notices()).map(({ phase }) => phase).join(' ')).toBe(
    'onset resolution onset resolution onset',
  );
});

test('a group is one alert, which tells of new members and ends with its last', async () => {
  const node = await startHearing({ alerts: { groupAlertmanager: true } });
  const hosts = (count, times) => Array.from({ length: count }, (_, at) => fired(`h${at}`, times));
  const [early, done] = [{ from: -10 }, { from: -10, to: -1 }];
  await node.tell(...hosts(40, early));
  await node.tell(...hosts(40, early));
  await node.tell(...hosts(40, early), fired('new', { severity: 'info' }));
  await node.tell(...hosts(40, done), fired('new', { severity: 'info' }));
  expect(await node.tell(fired('old', { from: -90, to: -80 }))).toMatchObject({ duplicates: 1 });
  await node.tell(fired('new', { severity: 'info', to: 2 }));
  const notices = await node.notices();
  expect(notices).toMatchObject([
    { phase: 'onset', title: 'Down (40 alerts)', fields: { severity: 'critical' } },
    { phase: 'sustained', title: 'Down (41 alerts)', level: 'critical' },
    { phase: 'resolution', durationMs: 12 * 60_000 },
  ]);
  expect(notices[0].message.split('\n')).toEqual(hosts(40).map((_, at) => `instance=h${at}`));

  await node.tell(...hosts(1000, { from: 3 }));
  expect((await node.notices()).at(-1).message).toMatch(/^instance=h0\n.*\nand 7\d\d more$/s);
});

test('an alert resolves although groupAlertmanager was changed after its onset', async () => {
  const node = await startHearing();
  for (const [from, groupAlertmanager] of [true, false].entries()) {
    await node.tell(fired('db', { from }));
    await node.swap([
      provider('out'),
      settings({ alerts: { providers: ['out'], groupAlertmanager } }),
    ]);
    await node.tell(fired('db', { from, to: 5 }));
    expect(await node.live()).toEqual([]);
  }
  expect(await node.notices()).toHaveLength(4);
});

test("Grafana's webhook is accepted, with its values and links", async () => {
  const node = await startHearing();
  const links = { panelURL: 'https://grafana.example.com/d/a?viewPanel=2', valueString: 'B=97' };
  const extra = { ...links, dashboardURL: '', values: null, fingerprint: 'c6ea', orgId: 1 };
  const body = { version: '1', orgId: 1, state: 'alerting', title: '[FIRING:1]', message: '' };
  const startsAt = '2027-01-04T01:50:00.157076+02:00';
  for (const to of [undefined, 0])
    await node.hear({ ...body, alerts: [{ ...fired('db', { to }), ...extra, startsAt }] });
  const notices = await node.notices();
  expect(notices).toMatchObject([{ fields: links }, { phase: 'resolution', durationMs: 599_843 }]);
  expect(notices[0].fields).not.toHaveProperty('dashboardURL');
});
