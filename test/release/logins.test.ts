import { expect, it, vi } from 'vitest';
import { openRegistry } from '../../src/release/open-registry.ts';
import { RegistrySource } from '../../src/runtime/snapshots/registry-source.ts';
import { bareRepository, startGitHost, startHost } from '../support/http-registry.ts';
import { eventually, startNode } from '../support/node.ts';
import { serveBehindProxy, startProxy } from '../support/proxy.ts';
import { keyPair, snapshotNamed, testRegistry } from '../support/registry.ts';

const CHANNEL = 'channels/production.json';
const read = (address, options = {}, path = CHANNEL) =>
  openRegistry(address, options).read(path, 65_536);
const failure = (...args) => read(...args).catch((error) => error);

it('logs in to a git host with the user name that it needs', async () => {
  const host = await startGitHost(bareRepository().folder, 'hunter2', 'gitlab+deploy-token-1');
  const address = `git+${host.url}/policies.git#releases`;
  vi.stubEnv('BYLAW_REGISTRY_TOKEN', 'hunter2');
  expect((await failure(address)).help).toContain('set BYLAW_REGISTRY_USER');
  vi.stubEnv('BYLAW_REGISTRY_USER', 'gitlab+deploy-token-1\n');
  const site = await testRegistry();
  const registry = openRegistry(address);
  const { release } = await site.publish(await snapshotNamed('one'), { registry });
  expect(await read(address)).toEqual(release.bytes);
});

it('sends a static host the user name too, and keeps both from a redirect', async () => {
  const other = await startHost(({ headers }, response) => response.end(headers.authorization));
  const host = await startHost((_, response) =>
    response.writeHead(302, { location: other.url }).end(),
  );
  expect(await read(host.url, { user: 'ci', token: 'hunter2' })).toHaveLength(0);
  expect(host.seen[0].headers.authorization).toBe(`Basic ${btoa('ci:hunter2')}`);
});

it.each(['ci:hunter2', 'ci\nhunter2'])('refuses the user name %j', (user) => {
  expect(() => openRegistry('https://service.test', { user })).toThrow(
    /^BYLAW_REGISTRY_USER holds a colon or a control character$/,
  );
});

it.each([
  [403, CHANNEL, undefined, /missing.*channel's name.*denied.*set BYLAW_REGISTRY_TOKEN/],
  [403, CHANNEL, 'hunter2', /missing.*channel's name.*denied.*check BYLAW_REGISTRY_TOKEN/],
  [403, 'snapshots/a.json', undefined, /missing.*whole registry was copied.*denied/],
  [401, CHANNEL, undefined, /^check that the address serves the raw files, and set/],
])('gives the causes of a %i for %s', async (status, path, token, help) => {
  const { url } = await startHost((_, response) => response.writeHead(status).end('<Error/>'));
  expect((await failure(url, { token }, path)).help).toMatch(help);
});

it("reaches a git host through the proxy, and names a refusal as the proxy's", async () => {
  const service = await serveBehindProxy((_, response) => response.writeHead(404).end());
  const proxy = await startProxy({ login: 'ana:hunter2' });
  const address = `git+${service.url}/r.git#main`;
  vi.stubEnv('HTTPS_PROXY', proxy.url);
  vi.stubEnv('GIT_SSL_CAINFO', service.file);
  expect((await failure(address)).message).toContain('not found');
  proxy.refuseWith = 403;
  expect((await failure(address)).message).toContain('the proxy answered 403: it does not allow');
  vi.stubEnv('HTTPS_PROXY', proxy.url.replace(/\/\/.*@/, '//'));
  expect((await failure(address)).message).toContain('the proxy answered 407');
});

it.each(['http://ana:hunter2@127.0.0.1:port', 'ana:hunter2@127.0.0.1:99999'])(
  'does not show the password in the malformed proxy %s',
  async (value) => {
    vi.stubEnv('HTTPS_PROXY', value);
    const { url } = await startHost((_, response) => response.end());
    const { message } = await failure(`git+${url.replace('http', 'https')}/r.git#main`);
    expect(message).toMatch(/proxy/i);
    expect(message).not.toContain('hunter2');
    expect(() => openRegistry('https://service.test')).toThrow('HTTPS_PROXY is not the URL');
  },
);

it("a node's static registry ignores the proxy variables without BYLAW_PROXY", () => {
  vi.stubEnv('HTTPS_PROXY', 'socks5://proxy.test');
  const options = { registry: 'https://service.test', channel: 'production', dataFolder: '.' };
  expect(() => new RegistrySource({ ...options, trustFiles: [], pollMs: 1000 })).not.toThrow();
});

it("a node logs the help of its registry's error", async () => {
  const { url } = await startHost((_, response) => response.writeHead(403).end());
  const node = await startNode(['--registry', url, '--trust', (await keyPair()).trustFile]);
  await eventually(node.events).toContainEqual(
    expect.objectContaining({
      event: 'failed',
      message: expect.stringContaining('403'),
      help: expect.stringContaining('BYLAW_REGISTRY_TOKEN'),
    }),
  );
});
