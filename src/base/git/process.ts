import { type ChildProcess, spawn } from 'node:child_process';
import type { Readable } from 'node:stream';

export interface GitProcess {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly input?: Buffer;
  /** Ends git. */
  readonly signal: AbortSignal;
  /** Gives a remote command a process group of its own, so that `signal` ends its children too. */
  readonly ownGroup: boolean;
  /** Called with standard output and with standard error, before either has data. */
  readonly onOutput: (stream: Readable) => void;
}

/** Resolves to git's standard output, or rejects with its standard error. */
export async function runLocalCommand(
  args: readonly string[],
  { cwd, env, input, signal, onOutput }: GitProcess,
): Promise<Buffer> {
  const { simpleGit } = await import('simple-git');
  const git = simpleGit({
    baseDir: cwd,
    abort: signal,
    // An empty buffer closes standard input, where no input at all would leave it open.
    input: () => input ?? Buffer.alloc(0),
    // The environment is filtered already, and simple-git refuses what it is not told to expect.
    allowEnvironment: Object.keys(env),
    allowConfig: Object.entries(env).flatMap(([name, key = '']) =>
      name.startsWith('GIT_CONFIG_KEY_') ? [key] : [],
    ),
    // By default it stops reading 50 ms after git exits, which can cut the output short.
    completion: { onClose: true, onExit: false },
    // By default a git that fails in silence, or is killed, counts as a success.
    errors: (_error, { exitCode, stdErr }) => (exitCode === 0 ? undefined : Buffer.concat(stdErr)),
  })
    .env(env)
    .outputHandler((_command, stdout, stderr) => {
      onOutput(stdout as Readable);
      onOutput(stderr as Readable);
    });
  if (args[0] === 'cat-file') return git.binaryCatFile(args.slice(1));
  return Buffer.from(await git.raw([...args]));
}

/**
 * The same for a command that contacts a remote, which simple-git cannot run safely. It signals
 * only git itself, so `ssh` or `git-remote-https` stays connected to a host that hangs. And under
 * `DEBUG` it prints the environment, which holds the token.
 */
export function runRemoteCommand(
  args: readonly string[],
  { cwd, env, input, signal, ownGroup, onOutput }: GitProcess,
): Promise<Buffer> {
  const detached = ownGroup && process.platform !== 'win32';
  return new Promise((resolve, reject) => {
    const child = spawn('git', args, { cwd, env, detached });
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    signal.addEventListener('abort', () => kill(child, detached));
    child.on('error', reject).on('close', (status) => {
      if (status === 0) resolve(Buffer.concat(stdout));
      else reject(new Error(Buffer.concat(stderr).toString()));
    });
    onOutput(child.stdout.on('data', (chunk: Buffer) => stdout.push(chunk)));
    onOutput(child.stderr.on('data', (chunk: Buffer) => stderr.push(chunk)));
    // Git may fail before it has read all of its input, and then says why itself.
    child.stdin.on('error', () => {}).end(input);
  });
}

function kill(child: ChildProcess, isGroup: boolean): void {
  try {
    if (isGroup && child.pid) process.kill(-child.pid, 'SIGKILL');
    else child.kill();
  } catch {
    // The whole group has ended already.
  }
}
