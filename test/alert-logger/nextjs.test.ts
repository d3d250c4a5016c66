import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createOnRequestError, onRequestError } from '../../src/alert-logger/nextjs.ts';
import { openLogger, recorder } from '../support/alert-logger.ts';
import { REPOSITORY } from '../support/cli.ts';
import { sendJson, startLoopback } from '../support/loopback.ts';
import { codeBlocks } from '../support/markdown.ts';
import { eventually } from '../support/node.ts';
import { writeFiles } from '../support/project.ts';

const headers = {
  cookie: 'a=hush',
  authorization: 'hush',
  referer: 'hush',
  'x-request-id': ['r1'],
};
const FAILURE = [
  Object.assign(new Error('no post'), { digest: '42' }),
  { path: '/blog/hello?token=hush', method: 'GET', headers },
  { routerKind: 'App Router', routePath: '/blog/[slug]', routeType: 'render' },
];

test('reports the route, and no cookie, credential or query', async () => {
  const out = recorder();
  await createOnRequestError(openLogger({ adapters: [out] }))(...FAILURE);
  expect(out.notices).toMatchObject([{ title: 'GET /blog/[slug] failed', message: 'no post' }]);
  expect(out.notices[0].fields).toEqual({
    requestId: 'r1',
    method: 'GET',
    path: '/blog/hello',
    route: '/blog/[slug]',
    routeType: 'render',
    routerKind: 'App Router',
    digest: '42',
  });
});

test('the ready-made hook finds its node in the environment', async () => {
  const node = await startLoopback((response) => sendJson(response, { accepted: 1 }, 202));
  vi.stubEnv('BYLAW_URL', node.url);
  vi.stubEnv('BYLAW_API_KEY', 'key');
  await onRequestError(...FAILURE);
  await eventually(() => node.requests).toMatchObject([
    { url: '/v1/alerts', headers: { authorization: 'Bearer key' } },
  ]);
  expect(node.requests[0].text).not.toContain('hush');
});

// Only Next's types are used, so the overrides in package.json put a tiny package in place of its binaries.
test("the hooks fit Next's own type, and the manual's examples compile", () => {
  const examples = codeBlocks('docs/notifications/alert-logger.md').filter(
    ({ language }) => language === 'ts',
  );
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    module: 'preserve',
    target: 'es2023',
    lib: ['es2023'],
    types: ['node'],
    paths: Object.fromEntries(
      Object.entries({ alerts: 'index', nestjs: 'nestjs', nextjs: 'nextjs' }).map(
        ([name, file]) => [`bylaw/${name}`, [join(REPOSITORY, `dist/alert-logger/${file}.d.ts`)]],
      ),
    ),
  };
  const folder = writeFiles({
    ...Object.fromEntries(examples.map(({ text }, at) => [`example-${at}.ts`, text])),
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'hooks.ts': `import type { Instrumentation } from 'next';
      import { createOnRequestError, onRequestError } from 'bylaw/nextjs';
      export const usual: Instrumentation.onRequestError = onRequestError;
      export const own: (...logger: never) => Instrumentation.onRequestError = createOnRequestError;
      // @ts-expect-error Next's type is not \`any\`.
      export const wrong: Instrumentation.onRequestError = (_: unknown, path: string) => {};
      // @ts-expect-error Nor is ours.
      onRequestError(1, 2, 3);`,
  });
  symlinkSync(join(REPOSITORY, 'node_modules'), join(folder, 'node_modules'), 'junction');
  const tsc = join(REPOSITORY, 'node_modules/typescript/bin/tsc');
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', folder], { encoding: 'utf8' });
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
