import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connectGitHub } from '../../src/github-action/github.ts';
import { Inputs } from '../../src/github-action/inputs.ts';
import { runAction } from '../../src/github-action/run.ts';
import { Runner } from '../../src/github-action/runner.ts';
import { cleanEnvironment, REPOSITORY } from './cli.ts';
import { serveOnLoopback } from './loopback.ts';
import { scratchFolder, writeFiles } from './project.ts';

export function git(cwd, ...args) {
  const identity = ['-c', 'user.name=ci', '-c', 'user.email=ci@example.com'];
  const settings = ['-c', 'maintenance.auto=false', '-c', 'protocol.file.allow=always'];
  return execFileSync('git', [...identity, ...settings, ...args], {
    cwd,
    stdio: 'pipe',
  })
    .toString()
    .trim();
}

/** A repository on the branch main. `checkout` makes what actions/checkout does: one commit. */
export function startOrigin() {
  const folder = scratchFolder();
  git(folder, 'init', '--template=', '--initial-branch=main');
  return {
    folder,
    commit(files) {
      git(writeFiles(files, folder), 'add', '--all');
      const said = git(folder, '-c', 'core.abbrev=40', 'commit', '--allow-empty', '-m', 'Change');
      return /[0-9a-f]{40}/.exec(said)[0];
    },
    checkout(...flags) {
      const workspace = scratchFolder();
      git(workspace, 'clone', '--template=', '--depth=1', ...flags, `file://${folder}`, '.');
      return workspace;
    },
  };
}

/** Serves an origin at `/.git` to those who send the token. Resolves to the server's URL. */
export function servePrivately({ folder }, token) {
  git(folder, 'config', 'uploadpack.allowFilter', 'true');
  return serveOnLoopback(async (request, response) => {
    if (request.headers.authorization !== `Basic ${btoa(`x-access-token:${token}`)}`) {
      return void response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
    }
    const { pathname, search } = new URL(request.url, 'http://origin');
    const env = {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: folder,
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: request.headers['git-protocol'],
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers['content-type'],
    };
    const input = Buffer.concat(await request.toArray());
    const output = execFileSync('git', ['http-backend'], { env, input });
    const bodyAt = output.indexOf('\r\n\r\n') + 4;
    const [, type] = /^Content-Type: (.*)/m.exec(output.toString('latin1', 0, bodyAt));
    response.writeHead(200, { 'content-type': type }).end(output.subarray(bodyAt));
  });
}

/** What the parts of a mode are given, for a table of cases that need not run all of it. */
export function jobFor({ github, workspace, event, inputs = {}, env = {} }) {
  return {
    event,
    dir: workspace,
    env: cleanEnvironment(env),
    inputs: new Inputs(Object.fromEntries(variablesFor(inputs))),
    runner: new Runner({}, () => {}),
    github: connectGitHub({ ...github, token: 'workflow-token' }),
  };
}

const variablesFor = (inputs) =>
  Object.entries({ token: 'workflow-token', ...inputs }).map(([name, value]) => [
    `INPUT_${name.toUpperCase()}`,
    value,
  ]);

export function pullRequest(base, head, fields = {}) {
  const pull_request = { number: 7, base: { sha: base }, head: { sha: head }, ...fields };
  return { name: 'pull_request', pull_request };
}

async function asProcess(env) {
  const main = join(REPOSITORY, 'dist/github-action/main.js');
  const child = spawn(process.execPath, [main], { env, cwd: env.GITHUB_WORKSPACE });
  const output = Promise.all([child.stdout.toArray(), child.stderr.toArray()]);
  const [status] = await once(child, 'close');
  return { status, log: Buffer.concat((await output).flat()).toString() };
}

async function inProcess(env) {
  const lines = [];
  return { status: await runAction(env, (line) => lines.push(line)), log: lines.join('\n') };
}

/** Runs the Action as a step. Resolves to `{status, log, commands, summary, outputs}`. */
export async function runStep({
  github,
  workspace,
  event,
  inputs = {},
  env = {},
  spawned = false,
}) {
  const temp = writeFiles({ event: JSON.stringify(event), summary: '', output: '' });
  const { status, log } = await (spawned ? asProcess : inProcess)(
    cleanEnvironment({
      ...Object.fromEntries(variablesFor(inputs)),
      GITHUB_API_URL: github.apiUrl,
      GITHUB_REPOSITORY: github.repository,
      GITHUB_WORKSPACE: workspace,
      GITHUB_EVENT_NAME: event.name,
      GITHUB_EVENT_PATH: join(temp, 'event'),
      GITHUB_STEP_SUMMARY: join(temp, 'summary'),
      GITHUB_OUTPUT: join(temp, 'output'),
      ...env,
    }),
  );
  const read = (name) => readFileSync(join(temp, name), 'utf8');
  const outputs = [...read('output').matchAll(/^(.+)<<(.+)\n(.*)\n\2$/gm)];
  return {
    status,
    log,
    /** Every line that a runner would obey. */
    commands: log.split(/[\r\n]/).filter((line) => /^\s*::|##\[/.test(line)),
    summary: read('summary'),
    outputs: Object.fromEntries(outputs.map(([, name, , value]) => [name, value])),
  };
}
