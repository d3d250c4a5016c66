import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lend, typeCheck } from '../../scripts/install/use-package.mjs';
import { createAlertLogger } from '../../src/alert-logger/index.ts';
import { compileProject, createEngine, loadSnapshot } from '../../src/index.ts';
import { REPOSITORY } from '../support/cli.ts';
import { bylawInProcess } from '../support/cli-in-process.ts';
import { provider } from '../support/delivery.ts';
import { ADMIN_TOKEN } from '../support/http.ts';
import { settings, writeFiles } from '../support/project.ts';
import { keyPair, statementIn } from '../support/registry.ts';
import { copyOfFixture, inFixture, RELEASES } from '../support/release-fixtures.ts';
import { startServer } from '../support/server.ts';

async function report(...args) {
  const { status, stdout, stderr } = await bylawInProcess([...args, '--format', 'json']);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

async function expectStarterDecisions(bytes) {
  const engine = await createEngine(await loadSnapshot(bytes));
  expect(await engine.enforce({ input: 'To a@example.com', tools: ['shell_run'] })).toMatchObject({
    decision: 'block',
    input: 'To [EMAIL]',
    faults: [],
  });
}

describe.each(RELEASES)('what %s wrote', (release) => {
  test('its documents compile and decide', async () => {
    const { snapshot, diagnostics } = await compileProject(inFixture(release, 'project'));
    expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
    await expectStarterDecisions(snapshot.bytes);
  });

  test('a program written against it still compiles', async () => {
    const cwd = writeFiles({ 'program.mts': readFileSync(inFixture(release, 'program.mts')) });
    lend(['@types/node'], cwd);
    symlinkSync(REPOSITORY, join(cwd, 'node_modules/bylaw'), 'junction');
    expect(await typeCheck(cwd, 'program.mts', '--skipLibCheck')).toBe('');
  });

  test('its snapshots load and decide', async () => {
    const folder = inFixture(release, 'registry/snapshots');
    expect(readdirSync(folder)).toHaveLength(2);
    for (const file of readdirSync(folder)) {
      await expectStarterDecisions(readFileSync(join(folder, file)));
    }
  });

  test('its registry takes a new release, and then verifies from the first one on', async () => {
    const registry = copyOfFixture(release, 'registry');
    const { keyFile, trustFile } = await keyPair();
    const { snapshotId } = statementIn(join(registry, 'channels/production/3.json'));
    const where = ['--registry', registry, '--trust', inFixture(release, 'release.pub')];

    await report('rollback', ...where, '--key', keyFile, '--to', snapshotId);

    const current = statementIn(join(registry, 'channels/production.json'));
    expect(current).toMatchObject({ sequence: 5, snapshotId });
    expect(await report('verify', ...where, '--trust', trustFile)).toMatchObject({ ok: true });
  });

  test.each(['bundle.json', 'disclosed.json'])('its audit export %s verifies', async (name) => {
    const file = inFixture(release, `sqlite/${name}`);
    const trust = inFixture(release, 'checkpoint.pub');
    const { records } = JSON.parse(readFileSync(file, 'utf8'));
    const erased = records.filter(({ omitted }) => omitted).length;
    expect(await report('audit', 'verify', file, '--trust', trust)).toMatchObject({
      ok: true,
      recordsVerified: records.length - erased,
      recordsOmitted: { retention: erased },
    });
  });

  test("its alert logger's buffer is sent", async () => {
    const node = await startServer([provider('log'), settings({ alerts: { providers: ['log'] } })]);
    const bufferDir = copyOfFixture(release, 'alert-buffer');
    const logger = await createAlertLogger({ url: node.url, apiKey: ADMIN_TOKEN, bufferDir });
    await logger.close();
    const { items } = (await node.get('/v1/alerts')).body;
    expect(items).toMatchObject([{ title: 'The queue is long', count: 1 }]);
  });
});
