import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { verifyChannel } from '../../../src/release/verify.ts';
import { apiVersion, orders } from '../../support/catalog.ts';
import { bylaw } from '../../support/cli.ts';
import { bylawInProcess } from '../../support/cli-in-process.ts';
import { policy, snapshotOf, writeProject } from '../../support/project.ts';
import { changeOneByte, keyPair, statementIn, testRegistry } from '../../support/registry.ts';

const manual = readFileSync(new URL('../../../docs/release/releases.md', import.meta.url), 'utf8');

function documentedCommands() {
  const lines = /```sh\n(.*?)```/s.exec(manual)[1].trim().split('\n');
  return lines.map((line) =>
    [...line.matchAll(/"(.*?)"|\S+/g)].slice(1).map(([word, quoted]) => quoted ?? word),
  );
}

const publishArgs = (site, project) => [
  'publish',
  project,
  '--registry',
  site.folder,
  '--key',
  site.keyFile,
];

it('makes a key, publishes and verifies as the manual shows', async () => {
  const cwd = writeProject([policy('first')]);
  const [keygen, publish, verify] = documentedCommands();
  const { keyId } = JSON.parse(
    (await bylawInProcess([...keygen, '--format', 'json'], { cwd })).stdout,
  );
  expect(statSync(join(cwd, 'keys/release.key')).mode & 0o777).toBe(0o600);
  expect(await bylawInProcess(keygen, { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('already exists'),
  });

  const published = await bylawInProcess(publish, { cwd, env: { GITHUB_ACTOR: 'release-bot' } });
  const statement = statementIn(join(cwd, 'registry/channels/production.json'));
  expect(published).toMatchObject({ status: 0, stdout: `${statement.snapshotId}\n` });
  expect(statement).toMatchObject({ actor: 'release-bot', justification: publish.at(-1) });
  const again = await bylawInProcess([...publish, '--format', 'json'], { cwd });
  expect(JSON.parse(again.stdout)).toMatchObject({ outcome: 'unchanged', sequence: 1, keyId });

  const alsoTrusted = ['--trust', (await keyPair()).trustFile];
  expect(await bylawInProcess([...verify, ...alsoTrusted], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(statement.snapshotId),
  });
  const file = `snapshots/${statement.snapshotId.slice('sha256:'.length)}.json`;
  changeOneByte(join(cwd, 'registry', file));
  const failed = await bylawInProcess([...verify, '--format', 'json'], { cwd });
  expect(failed.status).toBe(1);
  expect(JSON.parse(failed.stdout)).toMatchObject({ ok: false, problems: [{ file }] });
});

it('writes nothing for a project that does not compile, and cannot verify nothing', async () => {
  const site = await testRegistry();
  const project = writeProject([policy('bad', { action: 'explode' })]);
  expect(await bylawInProcess(publishArgs(site, project))).toMatchObject({ status: 1, stdout: '' });
  expect(existsSync(site.folder)).toBe(false);
  expect(
    await bylawInProcess(['verify', '--registry', site.folder, '--trust', site.trustFile]),
  ).toEqual({
    status: 2,
    stdout: '',
    stderr: `error: cannot read the registry ${site.folder}: no such file or folder\n`,
  });
});

it('publishes a forbidden change only when told to, and takes no id for a folder', async () => {
  const site = await testRegistry();
  await site.publish(await snapshotOf([orders(apiVersion('v1', { state: 'retired' }))]));
  const args = publishArgs(site, writeProject([orders(apiVersion('v1'))]));
  const stderr = expect.stringContaining('Api orders moves v1 back from retired to published');
  expect(await bylawInProcess(args)).toEqual({ status: 1, stdout: '', stderr });
  const allowed = await bylawInProcess([...args, '--allow-forbidden', '--reason', 'Outage']);
  expect(allowed).toMatchObject({ status: 0, stderr });

  for (const slip of [allowed.stdout.trim(), 'staging', site.keyFile]) {
    expect(await bylawInProcess(['rollback', slip, ...args.slice(2)])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`cannot read the project folder ${slip}`),
    });
  }
  expect(statementIn(site.channelFile()).sequence).toBe(2);
});

it('keeps the release of every racing publisher', async () => {
  const site = await testRegistry();
  const projects = ['a', 'b'].map((name) => writeProject([policy(name)]));
  const runs = await Promise.all(projects.map((project) => bylaw(publishArgs(site, project))));
  expect(runs.map(({ status }) => status)).toEqual([0, 0]);
  const kept = [1, 2].map((sequence) => statementIn(site.historyFile(sequence)).snapshotId);
  expect(kept.sort()).toEqual(runs.map(({ stdout }) => stdout.trim()).sort());
  expect(await verifyChannel(site.registry, [site.key], 'production')).toMatchObject({
    problems: [],
    current: { statement: { sequence: 2 } },
  });
});
