import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { makeCertificate } from '../../support/certificate.ts';
import { bylaw, cleanEnvironment, REPOSITORY } from '../../support/cli.ts';
import { sendJson, startLoopback } from '../../support/loopback.ts';
import { eventually, startNode } from '../../support/node.ts';
import { writeFiles } from '../../support/project.ts';
import { serveBehindProxy, startProxy } from '../../support/proxy.ts';
import { snapshotNamed, testRegistry } from '../../support/registry.ts';

const PRELUDE = `import dns from 'node:dns';
  import { syncBuiltinESMExports } from 'node:module';
  // As on a network that has no outside DNS.
  dns.lookup = (_name, _options, done) =>
    setImmediate(done, Object.assign(new Error(), { code: 'ENOTFOUND' }));
  syncBuiltinESMExports();
  const load = (path) => import('./dist/' + path + '.js');
  const urls = process.argv.slice(1);`;

const CALL = `const { HttpClient } = await load('runtime/outbound/http-client');
  const client = new HttpClient({ allowNet: ['127.0.0.1'] });
  for (const url of urls) {
    const call = client.call({ url, timeoutMs: 20_000 });
    console.log(await call.then(({ body }) => String(body), (e) => e.kind + ': ' + e.message));
  }
  await client.close();`;

/** In a process of its own, since Node reads an extra authority only when it starts. */
async function run(script, env, ...urls) {
  const args = ['--input-type=module', '--eval', PRELUDE + script, ...urls];
  const options = { cwd: REPOSITORY, env: cleanEnvironment(env) };
  return (await promisify(execFile)(process.execPath, args, options)).stdout.trim().split('\n');
}

async function setUp(listener = ({ headers }, response) => response.end(headers.host)) {
  const service = await serveBehindProxy(listener);
  const proxy = await startProxy({ login: 'ana:hunter2' });
  const env = { HTTPS_PROXY: proxy.url, HTTP_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: service.file };
  return { service, proxy, env };
}

test('guarded calls use the proxy only when told to, and not for what is exempt', async () => {
  const { service, proxy, env } = await setUp();
  const local = await startLoopback((response) => response.end('local'));
  const unknown = 'connection: the host name is not known';
  expect(await run(CALL, env, service.url, local.url)).toEqual([unknown, 'local']);
  expect(proxy.requests).toEqual([]);

  const impostor = service.url.replace('service', 'impostor');
  const byName = { ...env, BYLAW_PROXY: 'by-name', NO_PROXY: 'exempt.test' };
  expect(await run(CALL, byName, service.url, local.url, 'https://exempt.test', impostor)).toEqual([
    service.host,
    'local',
    unknown,
    expect.stringMatching(/TLS.*ALTNAME/),
  ]);
  expect(proxy.requests).toEqual([`CONNECT ${service.host}`, `CONNECT ${new URL(impostor).host}`]);
});

test.each([
  [407, 'configuration'],
  [403, 'configuration'],
  [503, 'connection'],
])("a guarded call names a %i as the proxy's", async (status, kind) => {
  const { url } = await startProxy({ refuseWith: status });
  const env = { https_proxy: url, BYLAW_PROXY: 'by-name' };
  const [line] = await run(CALL, env, 'https://service.test');
  expect(line).toContain(`${kind}: the proxy in https_proxy answered ${status}`);
});

test('a tunnel to an address verifies the name, through a proxy that speaks TLS', async () => {
  const service = await serveBehindProxy(() => {});
  const { file, tls } = makeCertificate();
  const proxy = await startProxy({ tls });
  const folder = writeFiles({ 'ca.pem': `${readFileSync(file)}${readFileSync(service.file)}` });
  const script = `const { tunnelToAny } = await load('runtime/outbound/guarded-dial');
    const proxy = (await load('base/proxy')).readProxy('https:', process.env);
    const open = (...addresses) => tunnelToAny(proxy, addresses, { url: new URL(urls[0]) });
    console.log(await open('127.0.0.1', '::1').then((s) => s.destroy().authorized, (e) => e.proxyStatus));`;
  const env = { HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem') };
  expect(await run(script, env, service.url)).toEqual(['true']);
  proxy.refuseWith = 502;
  expect(await run(script, env, service.url)).toEqual(['502']);
  const { port } = new URL(service.url);
  const asked = ['127.0.0.1', '127.0.0.1', '[::1]'].map((host) => `CONNECT ${host}:${port}`);
  expect(proxy.requests).toEqual(asked);
});

test('commands reach a node through the proxy, but never over plain HTTP', async () => {
  const { service, proxy, env } = await setUp(({ headers }, response) =>
    sendJson(response, [headers.host, headers.authorization, headers['proxy-authorization']]),
  );
  const script = `const { fetchNodeJson } = await load('runtime/fleet/node-client');
    for (const url of urls) {
      console.log(await fetchNodeJson(url, '/', { token: 'key' }, 999).then(String, (e) => e.message));
    }`;
  expect(await run(script, env, service.url, 'http://service.test')).toEqual([
    `${service.host},Bearer key,`,
    'cannot reach http://service.test: no such host',
  ]);
  expect(proxy.requests).toHaveLength(1);
  proxy.refuseWith = 403;
  expect((await run(script, env, service.url))[0]).toContain('proxy in HTTPS_PROXY answered 403');
});

test('the alert logger reaches a node through the proxy', async () => {
  const { service, proxy, env } = await setUp((_, response) => sendJson(response, { accepted: 0 }));
  const script = `const { toNode } = await load('alert-logger/to-node');
    const alive = setInterval(() => {}, 1000);
    await toNode({ url: urls[0] }).destinations[0].send([], new AbortController().signal);
    clearInterval(alive);`;
  await run(script, { ...env, BYLAW_PROXY: 'by-name' }, service.url);
  expect(proxy.requests).toEqual([`CONNECT ${service.host}`]);
});

test('a command and a node read a static registry through the proxy', async () => {
  const site = await testRegistry();
  await site.publish(await snapshotNamed('one'));
  const { service, proxy, env } = await setUp(({ url }, response) => {
    try {
      response.end(readFileSync(join(site.folder, url)));
    } catch {
      response.writeHead(404).end();
    }
  });
  const flags = ['--registry', service.url, '--trust', site.trustFile];
  expect(await bylaw(['verify', ...flags], { env })).toMatchObject({ status: 0 });
  const node = await startNode(flags, { env: { ...env, BYLAW_PROXY: 'by-address' } });
  await eventually(node.events).toContainEqual(expect.objectContaining({ proxy: 'by-address' }));
  expect((await node.get('/readyz')).status).toBe(200);
  await node.stop();

  proxy.refuseWith = 407;
  const { stderr } = await bylaw(['verify', ...flags], { env });
  expect(stderr).toContain('the proxy in HTTPS_PROXY answered 407');
  expect(stderr + node.output.stderr).not.toContain('hunter2');
});

test('a node that is told to use a malformed proxy does not start', async () => {
  const env = { BYLAW_PROXY: 'by-name', HTTPS_PROXY: 'socks5://ana:hunter2@proxy.test' };
  await expect(startNode(['--dev'], { env })).rejects.toThrow(/with 2: .*HTTPS_PROXY is not/);
});
