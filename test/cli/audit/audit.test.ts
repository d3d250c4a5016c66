import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exportTrail } from '../../../src/cli/audit/export.ts';
import { bylaw } from '../../support/cli.ts';
import { exportText, NODE_KEY, sealChain } from '../../support/evidence.ts';
import { serveOnLoopback } from '../../support/loopback.ts';
import { writeFiles } from '../../support/project.ts';

const RECORDS = sealChain('a', 3);
const BUNDLE = await exportText(RECORDS);
const JSON_TYPE = { 'content-type': 'application/json' };
const PUBLIC_PEM = NODE_KEY.publicKey.export({ type: 'spki', format: 'pem' });

test('exports with a key and filters, then verifies offline', async () => {
  const seen = [];
  const node = await serveOnLoopback((request, response) => {
    seen.push(request.url, request.headers.authorization);
    response.writeHead(200, JSON_TYPE).end(BUNDLE);
  });
  const cwd = writeFiles({ 'node.pub': PUBLIC_PEM });
  const flags = [
    '--node',
    `${node}/bylaw/`,
    '--actor-id',
    'a&b',
    '--entity-id',
    'd1',
    '--out',
    'out/q1.json',
  ];
  const exported = await bylaw(['audit', 'export', ...flags], { cwd, env: { BYLAW_TOKEN: 'k\n' } });
  expect(exported).toMatchObject({
    status: 0,
    stdout: '',
    stderr: expect.stringMatching(/exported \d+ KB/),
  });
  expect(seen).toEqual([
    '/bylaw/v1/audit/export?actorId=a%26b&entityId=d1&format=json',
    'Bearer k',
  ]);
  const verified = await bylaw(['audit', 'verify', 'out/q1.json', '--trust', 'node.pub'], { cwd });
  expect(verified.status).toBe(0);
  expect(verified.stdout).toContain(`OK (3 records in 1 chain, signed by ${NODE_KEY.id})`);
});

test('verify exits with 1 and names the first bad record', async () => {
  const input = BUNDLE.replace('call-2', 'call-9').replace('call-3', 'call-9');
  const { status, stdout } = await bylaw(['audit', 'verify', '-'], { input });
  expect(status).toBe(1);
  expect(stdout).toContain(`error: record 2 of chain "a" (${RECORDS[1].id}`);
});

const half = BUNDLE.slice(0, 2000);

test.each<[string, (response) => unknown, string]>([
  [
    'a dropped connection',
    (r) => r.writeHead(200, JSON_TYPE).write(half, () => r.destroy()),
    'broke off',
  ],
  ['a short answer that ends well', (r) => r.writeHead(200, JSON_TYPE).end(half), 'broke off'],
  [
    'a login page',
    (r) => r.writeHead(200, { 'content-type': 'text/html' }).end('<p>'),
    'text/html',
  ],
  ['a refusal', (r) => r.writeHead(403).end('{"error":{"message":"no role"}}'), '403: no role'],
  ['a redirect', (r) => r.writeHead(302, { location: '/login' }).end(), 'answered 302'],
])('%s leaves the earlier file as it was', async (_name, answer, words) => {
  const node = await serveOnLoopback((_request, response) => answer(response));
  const folder = writeFiles({ 'q1.json': 'earlier' });
  await expect(exportTrail({ node, out: join(folder, 'q1.json') })).rejects.toThrow(words);
  expect(readdirSync(folder)).toEqual(['q1.json']);
  expect(readFileSync(join(folder, 'q1.json'), 'utf8')).toBe('earlier');
});
