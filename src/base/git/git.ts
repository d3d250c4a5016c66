// The one way in which Bylaw runs git. Every command has a limit on its time and on its output,
// never prompts, and fails with git's own words on one line, without the token.

import type { Readable } from 'node:stream';
import { messageOf } from '../errors.ts';
import { describeProxyStatus } from '../proxy.ts';
import { formatBytes } from '../text.ts';
import { type GitEnvironmentOptions, gitEnvironment, hideToken } from './environment.ts';
import { type GitProcess, runLocalCommand, runRemoteCommand } from './process.ts';

export interface GitOptions extends GitEnvironmentOptions {
  readonly cwd: string;
  readonly input?: Buffer;
  readonly timeoutMs?: number;
  /** Counts standard output and standard error together. */
  readonly maxOutputBytes?: number;
  /**
   * Cancels the command. With it, cancelling or passing a limit also ends `ssh` and git's other
   * children, but Ctrl-C does not reach them. It is for a caller that handles Ctrl-C itself.
   */
  readonly signal?: AbortSignal;
  /** Aborted when a limit of the caller's own is passed. Its reason becomes the error. */
  readonly limitSignal?: AbortSignal;
}

const DEFAULT_TIMEOUT_MS = 300_000;
const DEFAULT_MAX_OUTPUT_BYTES = 64 * 2 ** 20;
const REMOTE_COMMANDS = ['fetch', 'ls-remote', 'push'];
const CANCELLED = 'it was cancelled';
const BOILERPLATE = /^(hint:|To |Please make sure you have|and the repository exists)/;
/** How old and new versions of curl report that a proxy refused a tunnel. */
const PROXY_REFUSAL =
  /(?:CONNECT tunnel failed, response|Received HTTP code) (\d{3})(?: from proxy after CONNECT)?/;
/** Git and curl quote a proxy's URL that they cannot use, with its password. */
const QUOTED_PROXY = /(proxy (?:syntax in|URL|scheme for)|Unsupported proxy) '.*'/gi;

/** Runs one git command, and resolves to its output without the final line end. */
export async function runGit(args: readonly string[], options: GitOptions): Promise<string> {
  return (await runGitForBytes(args, options)).toString().replace(/\n$/, '');
}

/** For `cat-file`, whose output need not be text. */
export async function runGitForBytes(
  args: readonly string[],
  options: GitOptions,
): Promise<Buffer> {
  const isRemote = REMOTE_COMMANDS.includes(args[0] ?? '');
  const run = isRemote ? runRemoteCommand : runLocalCommand;
  const env = gitEnvironment({ ...options, token: isRemote ? options.token : undefined });
  const { cwd, input } = options;
  const ownGroup = options.signal !== undefined;
  try {
    return await withinLimits(options, (limits) =>
      run(args, { ...limits, cwd, env, input, ownGroup }),
    );
  } catch (error) {
    throw new Error(describeFailure(hideToken(messageOf(error), options.token)));
  }
}

/** Rejects as soon as a limit is passed, without waiting for git to end. */
async function withinLimits(
  options: GitOptions,
  run: (limits: Pick<GitProcess, 'signal' | 'onOutput'>) => Promise<Buffer>,
): Promise<Buffer> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS, maxOutputBytes = DEFAULT_MAX_OUTPUT_BYTES } = options;
  if (options.signal?.aborted) throw new Error(CANCELLED);
  options.limitSignal?.throwIfAborted();

  const controller = new AbortController();
  const { signal } = controller;
  const cancel = (): void => controller.abort(CANCELLED);
  const exceed = (): void => controller.abort(options.limitSignal?.reason);
  const tooSlow = `it took longer than the limit of ${timeoutMs / 1000} s`;
  const tooLarge = `its output is larger than the limit of ${formatBytes(maxOutputBytes)}`;
  let outputBytes = 0;
  const onOutput = (stream: Readable): void => {
    stream.on('data', (chunk: Buffer) => {
      outputBytes += chunk.length;
      if (outputBytes > maxOutputBytes) controller.abort(tooLarge);
    });
    // A child that outlives git would hold the pipe open, and so keep this process alive.
    signal.addEventListener('abort', () => stream.destroy());
  };

  const timer = setTimeout(() => controller.abort(tooSlow), timeoutMs);
  options.signal?.addEventListener('abort', cancel);
  options.limitSignal?.addEventListener('abort', exceed);
  try {
    return await new Promise((resolve, reject) => {
      signal.addEventListener('abort', () => reject(new Error(signal.reason)));
      run({ signal, onOutput }).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    options.signal?.removeEventListener('abort', cancel);
    options.limitSignal?.removeEventListener('abort', exceed);
  }
}

function describeFailure(text: string): string {
  if (/spawn git ENOENT/.test(text)) return 'git is not installed, or not on the PATH';
  const lines = text
    // Without its timing, an outage reads the same at every poll and is reported once.
    .replace(/ after \d+ ms/g, '')
    .replace(QUOTED_PROXY, '$1 (not shown)')
    .replace(PROXY_REFUSAL, (_, status) => `the proxy ${describeProxyStatus(Number(status))}`)
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^(fatal|error): |\p{Cc}/gu, '').trim())
    .filter((line) => line !== '' && !BOILERPLATE.test(line));
  return lines.slice(0, 3).join('; ').slice(0, 500) || 'git failed without a message';
}
