import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, createReadStream, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { openRegistry } from '../../../src/release/open-registry.ts';
import { verifyChannel } from '../../../src/release/verify.ts';
import { RegistrySource } from '../../../src/runtime/snapshots/registry-source.ts';
import { git, runStep, startOrigin } from '../../support/action.ts';
import { startGitHub } from '../../support/github.ts';
import { bareRepository, startGitHost, startHost, trickle } from '../../support/http-registry.ts';
import { policy, scratchFolder, toYaml, writeFiles } from '../../support/project.ts';
import { keyPair, snapshotNamed, testRegistry } from '../../support/registry.ts';

afterEach(() => vi.unstubAllEnvs());

const readChannel = (registry) => registry.read('channels/production.json', 65_536);

async function gitSite() {
  const [site, bare] = [await testRegistry(), bareRepository()];
  const publish = async (name) =>
    site.publish(await snapshotNamed(name), { registry: openRegistry(bare.address) });
  return { ...bare, key: site.key, publish };
}

it('keeps the release of every publisher that races to start the branch', async () => {
  const { address, folder, key, publish } = await gitSite();
  const published = await Promise.all(['a', 'b'].map(publish));
  expect(published.map(({ release }) => release.statement.sequence).sort()).toEqual([1, 2]);
  expect(git(folder, 'rev-list', '--count', 'releases')).toBe('2');
  const verified = await verifyChannel(openRegistry(address), [key], 'production');
  expect(verified).toMatchObject({ releasesVerified: 2, snapshotsVerified: 2, problems: [] });
});

it("is not affected by the user's git settings, and reports the remote's refusal", async () => {
  const { address, folder, publish } = await gitSite();
  const refuse = '#!/bin/sh\necho the branch is protected >&2\nexit 1\n';
  const home = scratchFolder();
  const config = `[core]\nautocrlf=true\nhooksPath=${home}\nattributesFile=${home}/attributes
[commit]\ngpgSign=true\n[push]\ngpgSign=true\n[safe]\nbareRepository=explicit\n`;
  writeFiles({ config, attributes: '* text eol=crlf', 'pre-push': refuse }, home);
  chmodSync(join(home, 'pre-push'), 0o755);
  vi.stubEnv('GIT_CONFIG_GLOBAL', join(home, 'config'));
  const { release } = await publish('one');
  expect(await readChannel(openRegistry(address))).toEqual(release.bytes);
  vi.unstubAllEnvs();
  chmodSync(join(writeFiles({ 'hooks/pre-receive': refuse }, folder), 'hooks/pre-receive'), 0o755);
  await expect(publish('two')).rejects.toThrow('the branch is protected');
});

it('repairs its cache, and keeps to its limits', async () => {
  const { address, publish } = await gitSite();
  const { release } = await publish('one');
  const temporary = scratchFolder();
  vi.stubEnv('TMPDIR', temporary);
  const registry = openRegistry(address);
  await readChannel(registry);
  for (const part of ['objects/pack', 'HEAD', '']) {
    rmSync(join(temporary, readdirSync(temporary)[0], part), { recursive: true });
    expect(await readChannel(registry)).toEqual(release.bytes);
  }
  await expect(registry.read('channels/production.json', 10)).rejects.toThrow('limit of 10 bytes');
  const small = openRegistry(address, { cacheBytes: 100 });
  await expect(readChannel(small)).rejects.toThrow('the branch is larger than the limit');
  expect(readdirSync(temporary)).toHaveLength(1);
});

it('gives up on a slow host, and takes no token along a redirect', async () => {
  const [host, other] = [await startHost(trickle), await startHost(trickle)];
  const read = (options) => readChannel(openRegistry(`git+${host.url}/r.git#main`, options));
  await expect(read({ timeoutMs: 400 })).rejects.toThrow('longer than the limit of 0.4 s');
  host.override = ({ url }, response) =>
    response.writeHead(302, { location: other.url + url }).end();
  await expect(read({ token: 'hunter2' })).rejects.toThrow('302');
  expect(other.seen).toEqual([]);
});

it("publishes from the Action with the workflow's token, which no other host gets", async () => {
  const [origin, github, { keyFile }] = [startOrigin(), await startGitHub(), await keyPair()];
  origin.commit({ 'policies/main.yaml': toYaml([policy('stop')]) });
  const host = await startGitHost(join(origin.folder, '.git'), 'hunter2');
  const registry = `git+${host.url}/policies.git#releases`;
  const run = (server, token) =>
    runStep({
      github,
      workspace: origin.folder,
      event: { name: 'push' },
      env: { GITHUB_SERVER_URL: server },
      inputs: { mode: 'publish', registry, token, key: readFileSync(keyFile, 'utf8') },
    });
  expect((await run('https://github.example', 'hunter2')).log).toContain('BYLAW_REGISTRY_TOKEN');
  expect(host.seen.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  const refused = await run(host.url, 'expired-token');
  expect(refused.status).toBe(2);
  expect(refused.log).not.toContain('expired-token');
  expect(await run(host.url, 'hunter2')).toMatchObject({ status: 0, outputs: { changed: 'true' } });
  expect(git(origin.folder, 'rev-list', '--count', 'releases')).toBe('1');
  expect(git(origin.folder, 'ls-tree', '--name-only', 'releases')).toBe('channels\nsnapshots');
});

it('leaves no child of git running when a node stops', async () => {
  const [folder, { trustFile }] = [scratchFolder(), await keyPair()];
  const pipe = join(folder, 'pipe');
  execFileSync('mkfifo', [pipe]);
  // Stands in for an ssh that is still connecting, and so does not notice that its git is gone.
  vi.stubEnv('GIT_SSH_COMMAND', `exec sleep 100 3> ${pipe} #`);
  vi.stubEnv('GIT_SSH_VARIANT', 'ssh');
  const source = new RegistrySource({
    registry: 'git+ssh://git@localhost/r.git#main',
    trustFiles: [trustFile],
    channel: 'production',
    nodeId: 'a',
    dataFolder: folder,
    pollMs: 5000,
  });
  const started = source.start();
  // The pipe opens when the stand-in starts, and ends when it does.
  const held = createReadStream(pipe);
  await once(held, 'open');
  await Promise.all([source.stop(), started]);
  expect(await held.toArray()).toEqual([]);
});
