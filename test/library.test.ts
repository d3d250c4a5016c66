import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compileProject, createEngine, createMemoryCounters, loadSnapshot } from '../src/index.ts';
import { tableRows } from './support/markdown.ts';
import { policy, writeProject } from './support/project.ts';

const compiled = async (...documents) => (await compileProject(writeProject(documents))).snapshot;

test('library.md has a row for each export', () => {
  const source = readFileSync(new URL('../src/index.ts', import.meta.url), 'utf8');
  const exported = source.match(/\w+(?=,| \})/g);
  const rows = tableRows('docs/reference/library.md').map(([first]) => /^[\w.]+/.exec(first)[0]);
  expect(rows.filter((name) => !name.includes('.')).sort()).toEqual(exported.sort());
});

test('an engine shows nothing but what is documented, and always gives a promise', async () => {
  const snapshot = await compiled(policy('dear', { when: 'cost > 1' }));
  const engine = await createEngine(structuredClone(snapshot));
  expect(Object.keys(engine)).toEqual(['snapshot', 'enforce', 'dispatch']);
  expect(Object.keys(engine.snapshot)).toEqual(['id', 'bytes']);
  await expect(engine.enforce({ cost: 2 })).resolves.toMatchObject({
    decision: 'block',
    snapshot: snapshot.id,
  });
  await expect(engine.enforce({ cots: 2 }, { validated: true })).rejects.toMatchObject({
    code: 'VALIDATION_ERROR',
  });
});

test('counters outlive an engine, and follow its clock', async () => {
  const check = { type: 'rate_limit', limit: 1, window: '1m' };
  const snapshot = await compiled(policy('slow', { check }));
  const counters = createMemoryCounters();
  const decide = async (timeMs, options) => {
    const engine = await createEngine(snapshot, { counters, clock: () => timeMs });
    return (await engine.enforce({}, options)).decision;
  };
  const decisions = [await decide(0, { dryRun: true }), await decide(0), await decide(1)];
  expect([...decisions, await decide(60_000)]).toEqual(['allow', 'allow', 'block', 'allow']);
});

test('dispatch gives a ruling', async () => {
  const provider = { apiVersion: 'bylaw/v1', kind: 'Provider', name: 'log', type: 'log' };
  const action = { type: 'deduplicate', window: '1h', key: 'action.type' };
  const engine = await createEngine(
    await compiled(provider, policy('once', { appliesTo: ['dispatch'], action })),
  );
  const request = { namespace: 'n', tenant: 't', provider: 'log', actionType: 'x', payload: {} };
  expect(await engine.dispatch(request)).not.toHaveProperty('claims');
  expect(await engine.dispatch(request)).toMatchObject({ outcome: 'deduplicated', policy: 'once' });
});

test('a wrong argument is named', async () => {
  const snapshot = await compiled(policy('a'));
  await expect(createEngine(undefined)).rejects.toThrow('needs a snapshot');
  await expect(createEngine({ snapshot })).rejects.toThrow('needs a snapshot');
  await expect(createEngine(snapshot, { counters: new Map() })).rejects.toThrow('not counters');
  await expect(loadSnapshot({ format: 1 })).rejects.toThrow('needs bytes or a string');
  await expect(loadSnapshot('snapshot.json')).rejects.toMatchObject({ code: 'SNAPSHOT_INVALID' });
});
