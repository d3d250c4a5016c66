import { type ChildProcess, spawn } from 'node:child_process';

export interface GitProcess {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly input?: Buffer;
  readonly signal: AbortSignal;
  /**
   * Git gets a process group of its own, so that `signal` also ends ssh and its other children.
   * Ctrl-C then no longer reaches it, so this is for callers that handle the signal themselves.
   */
  readonly ownGroup: boolean;
}

function stop(child: ChildProcess, isGroup: boolean): void {
  try {
    if (isGroup && child.pid) process.kill(-child.pid, 'SIGKILL');
    else child.kill();
  } catch {
    // All of the group has ended already.
  }
  // A process that is left may hold the pipes open.
  for (const stream of child.stdio) stream?.destroy();
}

/** Resolves to git's output. Rejects with what it said of a failure, or with the signal's reason. */
export function spawnGit(args: readonly string[], options: GitProcess): Promise<Buffer> {
  const { cwd, env, input, signal } = options;
  const detached = options.ownGroup && process.platform !== 'win32';
  return new Promise((resolve, reject) => {
    const child = spawn('git', args, { cwd, env, detached });
    const output: Buffer[] = [];
    const errors: Buffer[] = [];
    const abort = (): void => {
      stop(child, detached);
      reject(new Error(signal.reason));
    };
    signal.addEventListener('abort', abort);
    child.on('error', reject).on('close', (status) => {
      signal.removeEventListener('abort', abort);
      if (status === 0) resolve(Buffer.concat(output));
      else reject(new Error(Buffer.concat(errors).toString()));
    });
    child.stdout.on('data', (chunk: Buffer) => output.push(chunk));
    child.stderr.on('data', (chunk: Buffer) => errors.push(chunk));
    // Git may fail before it has read all of its input, and then says why itself.
    child.stdin.on('error', () => {}).end(input);
  });
}
