import { spawn } from 'node:child_process';
import { hash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { git } from './action.ts';
import { serveOnLoopback } from './loopback.ts';
import { scratchFolder } from './project.ts';

/** A loopback server. Set `override` to answer in its place; `seen` has each finished request. */
export async function startHost(answer) {
  const host = { url: '', seen: [], override: undefined };
  host.url = await serveOnLoopback((request, response) => {
    const { url, headers } = request;
    response.on('close', () => host.seen.push({ url, headers, status: response.statusCode }));
    (host.override ?? answer)(request, response);
  });
  return host;
}

/** Serves a folder as a static host does: ETags, and no listings. */
export function startHttpRegistry(folder, { token = undefined } = {}) {
  return startHost(({ url, headers }, response) => {
    if (token && headers.authorization !== `Bearer ${token}`) return response.writeHead(401).end();
    const file = join(folder, url);
    if (!url.endsWith('.json') || !existsSync(file)) return response.writeHead(404).end();
    const bytes = readFileSync(file);
    const etag = `"${hash('sha1', bytes)}"`;
    if (headers['if-none-match'] === etag) return response.writeHead(304, { etag }).end();
    response.writeHead(200, { etag }).end(bytes);
  });
}

export function bareRepository() {
  const folder = scratchFolder();
  git(folder, 'init', '--bare');
  return { folder, address: `git+${folder}#releases` };
}

/** Git's own HTTP backend for a repository at `/policies.git`, behind a token as on GitHub. */
export function startGitHost(folder, token, user = 'x-access-token') {
  return startHost(async (request, response) => {
    const { headers, method, url } = request;
    if (headers.authorization !== `Basic ${btoa(`${user}:${token}`)}`) {
      return response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    }
    const [path, query = ''] = url.replace('/policies.git', '').split('?');
    const env = {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: folder,
      GIT_HTTP_EXPORT_ALL: '1',
      REMOTE_USER: 'ci',
      PATH_INFO: path,
      QUERY_STRING: query,
      REQUEST_METHOD: method,
      CONTENT_TYPE: headers['content-type'],
      GIT_PROTOCOL: headers['git-protocol'],
    };
    const backend = spawn('git', ['http-backend'], { env });
    request.pipe(backend.stdin).on('error', () => {});
    const output = Buffer.concat(await backend.stdout.toArray());
    const end = output.indexOf('\r\n\r\n');
    const lines = output.toString('utf8', 0, end).split('\r\n');
    response.writeHead(200, Object.fromEntries(lines.map((line) => line.split(': '))));
    response.end(output.subarray(end + 4));
  });
}

/** An answer that keeps sending and never ends. */
export function trickle(_request, response) {
  const timer = setInterval(() => response.write(' '), 10);
  response.on('close', () => clearInterval(timer));
}

export function truncate(_request, response) {
  response.writeHead(200, { 'content-length': 500 }).write('{"pay', () => response.destroy());
}
