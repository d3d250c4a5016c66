import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { freePort } from '../../test/support/free-port.mjs';

const LONGEST_RUN_MS = 180_000;
const KEPT_OUTPUT = 16_384;
const running = new Set();

function statusField(pid, field) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return status.match(new RegExp(`^${field}:\\s*(\\S+)`, 'm'))?.[1];
}

export function allowedCores() {
  return statusField('self', 'Cpus_allowed_list')
    .split(',')
    .flatMap((range) => {
      const [first, last = first] = range.split('-').map(Number);
      return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
    });
}

const onCore = (core, command) => ['taskset', '--cpu-list', String(core), ...command];
const onServerCore = (command) => onCore(allowedCores()[0], command);
export const onLoadCore = (command) => onCore(allowedCores()[1], command);

/** Gives 0 for a process that has ended. */
function megabytes(pid, field) {
  try {
    return (Number(statusField(pid, field) ?? 0) * 1024) / 1e6;
  } catch {
    return 0;
  }
}

/** Linux counts time in hundredths of a second. Undefined for a process that has ended. */
function statOf(pid) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
    const [user, system, endedUser, endedSystem] = fields.slice(11).map(Number);
    return {
      pid: Number(pid),
      parent: Number(fields[1]),
      seconds: (user + system) / 100,
      endedChildrenSeconds: (endedUser + endedSystem) / 100,
    };
  } catch {
    return undefined;
  }
}

/** User and system time of a process and of all that it started, running or ended. */
export function cpuSecondsWithChildren(pid) {
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && statOf(name)) || []);
  const total = (one) =>
    all
      .filter(({ parent }) => parent === one.pid)
      .reduce((sum, child) => sum + total(child), one.seconds + one.endedChildrenSeconds);
  return total(statOf(pid));
}

/** Only PATH is inherited, so that no variable of the caller's configures a contender. */
function start(command, env) {
  const child = spawn(command[0], command.slice(1), {
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  const keep = (text) => {
    output = `${output}${text}`.slice(-KEPT_OUTPUT);
  };
  child.stdout.on('data', keep);
  child.stderr.on('data', keep);
  child.on('error', keep);
  const handle = {
    pid: child.pid,
    ended: new Promise((resolve) => child.on('close', resolve)),
    output: () => output,
    failure: (what) => new Error(`${command.join(' ')} ${what}\n${output}`),
    stop() {
      child.kill('SIGKILL');
      return handle.ended;
    },
  };
  running.add(handle);
  handle.ended.then(() => running.delete(handle));
  return handle;
}

export function killAll() {
  for (const handle of running) handle.stop();
}

export const stopAll = () => Promise.all([...running].map((handle) => handle.stop()));

/** Runs a command to its end, and throws unless it succeeds. */
export async function runCommand(command, { env, watchMemory = false } = {}) {
  const started = performance.now();
  const handle = start(command, env);
  let peakMegabytes = 0;
  const readPeak = () => {
    peakMegabytes = Math.max(peakMegabytes, megabytes(handle.pid, 'VmHWM'));
  };
  const watcher = watchMemory ? setInterval(readPeak, 10) : undefined;
  const limit = setTimeout(handle.stop, LONGEST_RUN_MS);
  const status = await handle.ended;
  clearInterval(watcher);
  clearTimeout(limit);
  if (status !== 0) throw handle.failure(status === null ? 'was stopped' : `exited with ${status}`);
  return { output: handle.output(), seconds: (performance.now() - started) / 1000, peakMegabytes };
}

async function answersOk(url) {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(5000) });
    await response.arrayBuffer();
    return response.ok;
  } catch {
    return false;
  }
}

/** Starts `commandFor(port)` on the server core, and waits until `readyPath` answers. */
export async function startServer(commandFor, { readyPath, env }) {
  const port = await freePort();
  const origin = `http://127.0.0.1:${port}`;
  const handle = start(onServerCore(commandFor(port)), env);
  const deadline = performance.now() + LONGEST_RUN_MS;
  while (!(await answersOk(origin + readyPath))) {
    if (!running.has(handle)) throw handle.failure('ended before it was ready');
    if (performance.now() > deadline) throw handle.failure('did not become ready');
    await pause(100);
  }
  return {
    origin,
    stop: handle.stop,
    cpuSeconds: () => statOf(handle.pid).seconds,
    residentMegabytes: () => megabytes(handle.pid, 'VmRSS'),
    peakMegabytes: () => megabytes(handle.pid, 'VmHWM'),
  };
}
