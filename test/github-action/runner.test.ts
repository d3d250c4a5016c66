import { chmodSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installDependencies } from '../../scripts/action/install.mjs';
import { Inputs } from '../../src/github-action/inputs.ts';
import { pullRequest, runStep, startOrigin } from '../support/action.ts';
import { makeCertificate } from '../support/certificate.ts';
import { startGitHub } from '../support/github.ts';
import { policy, scratchFolder, toYaml, writeFiles } from '../support/project.ts';
import { behindProxy, startProxy } from '../support/proxy.ts';

test('API calls go through HTTPS_PROXY, unless NO_PROXY names the host', async () => {
  const { file, tls } = makeCertificate('DNS:github.test');
  const [github, proxy, origin] = [
    await startGitHub(tls),
    await startProxy({ login: 'ci:s3cret' }),
    startOrigin(),
  ];
  const base = origin.commit({ 'policies/a.yaml': toYaml([policy('a')]) });
  const head = origin.commit({ 'policies/b.yaml': toYaml([policy('b')]) });
  const run = (host, env) =>
    runStep({
      github: { ...github, apiUrl: behindProxy(github.apiUrl, host) },
      workspace: origin.folder,
      event: pullRequest(base, head),
      env: { HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: file, ...env },
      spawned: true,
    });
  const { status, log } = await run('github.test', { NO_PROXY: 'other.test' });
  expect([status, github.comments.length]).toEqual([0, 1]);
  expect(proxy.requests[0]).toMatch(/^CONNECT github.test:/);
  expect(log).not.toContain('s3cret');

  // Only the proxy knows the name, so a preloaded resolver lets a direct call reach it too.
  const resolver = `const dns = require('node:dns'), { lookup } = dns;
    dns.lookup = (_name, ...rest) => lookup('127.0.0.1', ...rest);`;
  const preload = join(writeFiles({ 'resolver.cjs': resolver }), 'resolver.cjs');
  proxy.requests.length = 0;
  github.comments.length = 0;
  await run('github.test', {
    NO_PROXY: 'other.test,github.test',
    NODE_OPTIONS: `--require=${preload}`,
  });
  expect([proxy.requests, github.comments.length]).toEqual([[], 1]);
});

test("the install uses the runner's own npm, with scripts off and no secret", () => {
  const spy = `require('node:fs').writeFileSync('seen', JSON.stringify([process.argv.slice(2), process.env]))`;
  const runner = writeFiles({ 'bin/.keep': '', 'lib/node_modules/npm/bin/npm-cli.js': spy });
  symlinkSync(process.execPath, join(runner, 'bin/node'));
  const [folder, env] = [
    scratchFolder(),
    { 'INPUT_NODE-TOKEN': 'secret', INPUT_KEY: 'secret', BYLAW_REGISTRY_TOKEN: 'secret' },
  ];
  expect(installDependencies(folder, env, join(runner, 'bin/node'))).toBeUndefined();
  const seen = readFileSync(join(folder, 'seen'), 'utf8');
  expect(JSON.parse(seen)[0]).toEqual(expect.arrayContaining(['ci', '--ignore-scripts']));
  expect(seen).not.toContain('secret');
});

test('the install falls back on the PATH, and says when there is no npm', () => {
  const [folder, node] = [scratchFolder(), join(scratchFolder(), 'bin/node')];
  const PATH = writeFiles({ npm: '#!/bin/sh\n: > ran\n' });
  expect(installDependencies(folder, { PATH }, node)).toContain('The job needs npm');
  chmodSync(join(PATH, 'npm'), 0o755);
  expect(installDependencies(folder, { PATH }, node)).toBeUndefined();
  expect(existsSync(join(folder, 'ran'))).toBe(true);
});

test('a variable of the job does not override an input, even an empty one', () => {
  const inputs = new Inputs({
    'INPUT_FAIL-ON': 'risk',
    INPUT_FAIL_ON: 'error',
    'INPUT_ALLOW-FORBIDDEN': '',
    INPUT_ALLOW_FORBIDDEN: 'true',
    INPUT_MIN_COVERAGE: '80',
  });
  const names = ['fail-on', 'allow-forbidden', 'min-coverage'];
  expect(names.map((name) => inputs.optional(name))).toEqual(['risk', undefined, '80']);
});
