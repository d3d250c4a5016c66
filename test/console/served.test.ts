import { gunzipSync } from 'node:zlib';
import { request } from 'undici';
import { expect, test } from 'vitest';
import { policy } from '../support/project.ts';
import { sharedServer } from '../support/shared-server.ts';

const serverWith = sharedServer();

async function download(url, headers = {}) {
  const response = await request(url, { headers });
  const body = Buffer.from(await response.body.arrayBuffer());
  return { status: response.statusCode, headers: response.headers, body };
}

async function served() {
  const { url } = await serverWith([policy('a')]);
  const page = await download(`${url}/console`);
  const assets = page.body.toString().match(/(?<=(?:src|href)=")[^"]+/g);
  return { url, page, assets, script: assets.find((path) => path.includes('.js')) };
}

test('the page needs no key, holds nothing inline, and may load only from its node', async () => {
  const { url, page, assets } = await served();
  expect(page.headers['content-type']).toBe('text/html; charset=utf-8');
  expect(page.body.toString()).not.toMatch(/<style|style=|<script(?![^>]*src=)/);
  const directives = page.headers['content-security-policy'].split('; ');
  expect(directives).toEqual(
    expect.arrayContaining(["default-src 'none'", "frame-ancestors 'none'", "script-src 'self'"]),
  );
  const sources = new Set(directives.flatMap((directive) => directive.split(' ').slice(1)));
  expect([...sources].sort()).toEqual(["'none'", "'script'", "'self'"]);
  expect(assets).toHaveLength(3);
  for (const path of assets) {
    const { status, headers } = await download(url + path);
    expect([status, headers['x-content-type-options']]).toEqual([200, 'nosniff']);
  }
});

test('a deep link gives the page, and a file that is not there does not', async () => {
  const { url, page } = await served();
  for (const path of ['/console/', '/console/live?stream=security&q=a&q=b', '/console/a/b.c']) {
    expect((await download(url + path)).body, path).toEqual(page.body);
  }
  for (const name of ['other.js', '..%2F..%2Fpackage.json', '__proto__', '']) {
    expect((await download(`${url}/console/assets/${name}`)).status, name).toBe(404);
  }
});

test('only an asset asked for by its own version is cached for ever', async () => {
  const { url, page, script } = await served();
  const cachingOf = async (path) => (await download(url + path)).headers['cache-control'];
  expect(await cachingOf(script)).toContain('immutable');
  expect(await cachingOf(script.replace(/v=.*/, 'v=other'))).toBe('no-cache');
  expect(page.headers['cache-control']).toBe('no-cache');
  const again = await download(`${url}/console`, { 'if-none-match': page.headers.etag });
  expect([again.status, again.body.length]).toEqual([304, 0]);
});

test('the script is under 150 KB gzipped, and is sent plain to whoever refuses gzip', async () => {
  const { url, script } = await served();
  const gzipped = await download(url + script, { 'accept-encoding': 'gzip, br' });
  expect(gzipped.body.length).toBeLessThan(150_000);
  const plain = await download(url + script, { 'accept-encoding': 'gzip;q=0' });
  expect(gunzipSync(gzipped.body).equals(plain.body)).toBe(true);
});
