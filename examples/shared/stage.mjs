// The folder, processes and servers of an example or the demo, and their removal.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { constants, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

class Stage {
  /** The script that `bylaw` stands for. */
  cli = fileURLToPath(new URL('../../dist/bin/bylaw.js', import.meta.url));
  patienceMs = 45_000;
  token = randomUUID();
  #processes = new Map();
  #servers = [];
  #closing;

  constructor(name) {
    this.folder = mkdtempSync(join(tmpdir(), `bylaw-${name}-`));
  }

  write(path, text) {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    writeFileSync(join(this.folder, path), text);
  }

  /** Resolves to `{status, output, stdout}`. `command` is `bylaw` or another program. */
  run(command, args) {
    return this.#start(command, args, { timeout: this.patienceMs }).ended;
  }

  /** Runs `bylaw serve` on a free port, and resolves to `{url, pid, child, ended}` once it listens. */
  async startNode(args, environment = {}) {
    const { child, ended } = this.#start('bylaw', ['serve', ...args, '--port', '0'], {
      environment,
    });
    const url = await new Promise((resolve, reject) => {
      child.stdout.on('data', (text) => {
        const address = /listening on (\S+)/.exec(text)?.[1];
        if (address) resolve(address);
      });
      ended.then(({ output }) => reject(new Error(`a node stopped:\n${output}`)));
      setTimeout(() => reject(new Error('a node did not start')), this.patienceMs).unref();
    });
    return { url, pid: child.pid, child, ended };
  }

  /** An HTTP server on loopback. Resolves to its URL. */
  async serve(listener) {
    const server = createServer(listener);
    this.#servers.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  }

  /** An SMTP server on loopback, with no TLS and no login. Resolves to its port. */
  async serveMail(onData) {
    const { SMTPServer } = await import('smtp-server');
    const options = { disabledCommands: ['AUTH', 'STARTTLS'], disableReverseLookup: true };
    const mail = new SMTPServer({ ...options, onData });
    // The node is killed at the end, which may reset its connections.
    mail.on('error', () => {});
    this.#servers.push(mail.server);
    await once(mail.listen(0, '127.0.0.1'), 'listening');
    return mail.server.address().port;
  }

  async call({ url }, path, body, method = body ? 'POST' : 'GET') {
    const response = await fetch(url + path, {
      method,
      headers: { authorization: `Bearer ${this.token}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(this.patienceMs),
    });
    return response.json();
  }

  close() {
    this.#closing ??= this.#clear();
    return this.#closing;
  }

  async #clear() {
    for (const child of this.#processes.keys()) child.kill('SIGKILL');
    for (const server of this.#servers) server.close().closeAllConnections?.();
    await Promise.allSettled(this.#processes.values());
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }

  #start(command, args, { timeout, environment }) {
    if (this.#closing) throw new Error('the stage has been cleared');
    // The caller's own registry, database or repository must not be touched.
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(BYLAW_|GIT_|GITHUB_|FORCE_COLOR$)/.test(name),
    );
    const env = {
      ...Object.fromEntries(inherited),
      BYLAW_ADMIN_TOKEN: this.token,
      BYLAW_TOKEN: this.token,
      GIT_CONFIG_GLOBAL: join(this.folder, '.gitconfig'),
      GIT_CONFIG_NOSYSTEM: '1',
      ...environment,
    };
    const [program, ...first] = command === 'bylaw' ? [process.execPath, this.cli] : [command];
    const child = spawn(program, [...first, ...args], { cwd: this.folder, env, timeout });
    let [output, stdout] = ['', ''];
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
        if (stream === child.stdout) stdout += text;
      });
    }
    const ended = once(child, 'close').then(([status]) => ({ status, output, stdout }));
    this.#processes.set(child, ended);
    return { child, ended };
  }
}

/** Runs `play` on a stage that is cleared however it ends. A failure sets the exit status. */
export async function perform(name, play) {
  let isInterrupted = false;
  async function interrupt(signal) {
    isInterrupted = true;
    await stage.close();
    process.exit(128 + constants.signals[signal]);
  }
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, interrupt);
  // As when the output is piped to `head`.
  process.stdout.on('error', () => interrupt('SIGPIPE'));

  const stage = new Stage(name);
  try {
    console.log(`Working in ${stage.folder}, which is removed at the end.`);
    await play(stage);
  } catch (error) {
    if (!isInterrupted) console.error(`\nThe ${name} failed: ${error.message}`);
    process.exitCode = 1;
  } finally {
    await stage.close();
  }
}
