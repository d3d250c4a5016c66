import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { runGit, runGitForBytes } from '../../../src/base/git/git.ts';
import { bareRepository, startHost } from '../../support/http-registry.ts';
import { serveOnLoopback } from '../../support/loopback.ts';
import { scratchFolder, writeFiles } from '../../support/project.ts';

afterEach(() => vi.useRealTimers());

const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
const inRepository = (options = {}) => ({ cwd: bareRepository().folder, env, ...options });
const CREDENTIALS = btoa('x-access-token:hunter2');

/** Options under which a shell script stands in for git. */
function withFakeGit(script) {
  const cwd = writeFiles({ git: `#!/bin/sh\n${script}\n` });
  chmodSync(join(cwd, 'git'), 0o755);
  return { cwd, env: { ...env, PATH: `${cwd}:${env.PATH}` } };
}

test('passes bytes in and out unchanged', async () => {
  const options = inRepository();
  const input = Buffer.alloc(300_000, Buffer.from([0, 0xff, 0xc3, 13, 10]));
  const id = await runGit(['hash-object', '-w', '--stdin'], { ...options, input });
  expect((await runGitForBytes(['cat-file', 'blob', id], options)).equals(input)).toBe(true);
  expect(await runGit(['cat-file', '--batch'], options)).toBe('');
});

test("fails with git's words, on one line", async () => {
  await expect(runGit(['cat-file', 'blob', 'nope'], inRepository())).rejects.toThrow(
    /^Not a valid object name nope$/,
  );
  await expect(runGit(['ls-remote', '--', 'nope'], inRepository())).rejects.toThrow(
    /^'nope' does not appear to be a git repository; Could not read from remote repository.$/,
  );
});

test("keeps the user's settings, and puts the caller's after them", async () => {
  const user = { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'core.pager', GIT_CONFIG_VALUE_0: 'a' };
  const options = inRepository({ env: { ...env, ...user }, settings: [['core.pager', 'b']] });
  expect(await runGit(['config', '--get-all', 'core.pager'], options)).toBe('a\nb');
});

describe.each(['status', 'fetch'])('git %s', (command) => {
  test.each(['exit 1', 'kill -9 $$'])('fails after a silent `%s`', async (script) => {
    await expect(runGit([command], withFakeGit(script))).rejects.toThrow('without a message');
  });

  test('says when git is missing', async () => {
    const cwd = scratchFolder();
    await expect(runGit([command], { cwd, env: { PATH: cwd } })).rejects.toThrow('not installed');
  });

  test.each(['exec yes', 'exec yes >&2'])('bounds the output of `%s`', async (script) => {
    const options = { ...withFakeGit(script), maxOutputBytes: 1024 };
    await expect(runGit([command], options)).rejects.toThrow('larger than the limit of 1 KB');
  });

  test('has a time limit, and does not start once cancelled', async () => {
    const options = withFakeGit('exec sleep 100');
    await expect(runGit([command], { ...options, timeoutMs: 100 })).rejects.toThrow('of 0.1 s');
    const signal = AbortSignal.abort();
    await expect(runGit([command], { ...options, signal })).rejects.toThrow('it was cancelled');
  });

  test("inherits none of Bylaw's secrets, and no other repository", async () => {
    const options = withFakeGit('env');
    const others = { BYLAW_ADMIN_TOKEN: 'hidden', INPUT_KEY: 'hidden', GIT_DIR: 'hidden' };
    const seen = await runGit([command], { ...options, env: { ...options.env, ...others } });
    expect(seen).toContain('GIT_TERMINAL_PROMPT=0');
    expect(seen).not.toContain('hidden');
  });
});

test.each([
  ['is cancelled', (controller) => controller.abort(), 'it was cancelled'],
  ['times out', () => vi.advanceTimersByTime(300_000), 'longer than the limit of 300 s'],
])('leaves no child connected to a hanging host when it %s', async (_, end, message) => {
  const host = new EventTarget();
  let socket = null;
  const url = await serveOnLoopback((request) => {
    socket = request.socket;
    host.dispatchEvent(new Event('request'));
  });
  const controller = new AbortController();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const running = runGit(['ls-remote', url], inRepository({ signal: controller.signal }));
  await once(host, 'request');
  // The connection belongs to git-remote-http, and closes only when that process ends.
  const closed = new Promise((resolve) => socket.on('close', resolve));
  end(controller);
  await expect(running).rejects.toThrow(message);
  await closed;
});

describe('a token', () => {
  const refuse = (_, response) => response.writeHead(401, { 'www-authenticate': 'Basic' }).end();

  test('is in no argument and no error', async () => {
    const options = withFakeGit(`echo "$@" > args; echo hunter2 ${CREDENTIALS} >&2; exit 1`);
    const token = { value: 'hunter2', url: 'https://git.example/' };
    await expect(runGit(['fetch', 'origin'], { ...options, token })).rejects.toThrow(/^\*+ \*+$/);
    expect(readFileSync(join(options.cwd, 'args'), 'utf8')).toBe('fetch origin\n');
  });

  test('goes to its own host, in place of the credential helpers, and nothing prompts', async () => {
    const [own, other, cwd] = [await startHost(refuse), await startHost(refuse), scratchFolder()];
    const marker = join(cwd, 'asked');
    const settings = [['credential.helper', `!touch ${marker} #`]];
    const options = { cwd, env, settings, token: { value: 'hunter2', url: `${own.url}/r.git` } };
    const list = ({ url }) => runGit(['ls-remote', `${url}/r.git`], options);

    await expect(list(own)).rejects.toThrow('terminal prompts disabled');
    expect(existsSync(marker)).toBe(false);
    await expect(list(other)).rejects.toThrow('terminal prompts disabled');
    expect(existsSync(marker)).toBe(true);
    const sent = [own, other].map(({ seen }) => seen.map(({ headers }) => headers.authorization));
    expect(sent).toEqual([[`Basic ${CREDENTIALS}`], [undefined]]);
  });

  test("is not in simple-git's debug log", async () => {
    const runner = new URL('../../../dist/base/git/git.js', import.meta.url);
    const script = `const { runGit } = await import('${runner}');
      const options = { cwd: '.', token: { value: 'hunter2', url: 'https://git.example/' } };
      await runGit(['version'], options);
      await runGit(['ls-remote', '.'], options);`;
    const { stderr } = await promisify(execFile)(
      process.execPath,
      ['--input-type=module', '--eval', script],
      inRepository({ env: { ...env, DEBUG: '*' } }),
    );
    expect(stderr).toContain('GIT_TERMINAL_PROMPT');
    expect(stderr).not.toContain(CREDENTIALS);
  });
});
