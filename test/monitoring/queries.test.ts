import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { readPage } from '../support/markdown.ts';
import { skipsWithout } from '../support/programs.ts';
import { writeFiles } from '../support/project.ts';
import { startBusyNode } from './busy-node.ts';

const { panels } = JSON.parse(readPage('monitoring/dashboard.json'));
const TARGETS = panels.flatMap((panel) => panel.targets ?? []);
const RULES = parse(readPage('monitoring/alerts.yaml')).groups.flatMap((group) => group.rules);

test('the alerts and the dashboard use only metrics and labels that a node serves', async () => {
  const { node, work } = await startBusyNode();
  await work();
  const { metrics } = (await node.get('/metrics?format=json')).body;
  const fromPrometheus = { name: 'ALERTS', labels: { alertname: 'BylawNodeDown' } };
  const samples = [...metrics.flatMap((metric) => metric.samples), fromPrometheus];
  expect(samples).toEqual(
    expect.arrayContaining([
      {
        name: 'bylaw_moderation_stops_total',
        labels: { chain: 'posts', policy: 'spam' },
        value: 1,
      },
      ...['used', 'limit', 'exceeded_total'].map((name) => ({
        name: `bylaw_quota_${name}`,
        labels: { quota: 'small' },
        value: 1,
      })),
    ]),
  );

  for (const query of [...RULES, ...TARGETS]) {
    const text = [query.expr, query.legendFormat, ...Object.values(query.annotations ?? {})].join();
    const all = (pattern) => [...text.matchAll(pattern)].map(([, found]) => found);
    const names = all(/\b((?:bylaw|process|nodejs)_\w+)/g);
    expect(names, text).not.toEqual([]);
    expect(
      samples.map(({ name }) => name),
      text,
    ).toEqual(expect.arrayContaining(names));

    const own = samples.filter(({ name }) => query.expr.match(/\w+/g).includes(name));
    const labels = [
      ...all(/(\w+)=~?"/g),
      ...all(/\b(?:by|on) \(([^)]*)\)/g).flatMap((list) => list.split(', ')),
      ...all(/(?:\$labels\.|\{\{)(\w+)/g),
    ];
    const served = own.flatMap((sample) => Object.keys(sample.labels));
    expect(['job', 'instance', ...served], text).toEqual(expect.arrayContaining(labels));
    for (const [, label, value] of query.expr.matchAll(/(\w+)="([^"]*)"/g)) {
      expect(
        own.map((sample) => sample.labels[label]),
        text,
      ).toContain(value);
    }
  }
});

test.skipIf(skipsWithout('promtool'))('Prometheus parses the query of every panel', () => {
  const rules = TARGETS.map(({ expr }, at) => ({
    record: `panel_${at}`,
    expr: expr.replaceAll('$__rate_interval', '1m').replaceAll('$instance', '.*'),
  }));
  const folder = writeFiles({ 'rules.yaml': JSON.stringify({ groups: [{ name: 'all', rules }] }) });
  const { stdout, stderr } = spawnSync('promtool', ['check', 'rules', join(folder, 'rules.yaml')]);
  expect(`${stdout}${stderr}`).toContain(`SUCCESS: ${TARGETS.length} rules found`);
});
