import { devNull } from 'node:os';
import { messageOf } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import type { RemoteOptions } from '../remote.ts';
import { spawnGit } from './process.ts';

export interface GitCall extends RemoteOptions {
  /** The bare repository to work in. */
  readonly folder: string;
  readonly remote: string;
  readonly input?: Buffer;
  /** Aborting it stops git, and its reason becomes the error. */
  readonly controller?: AbortController;
}

type Setting = readonly [key: string, value: string];

/** The user's settings for reaching a host still apply; none may run hooks or add to a push. */
const SETTINGS: readonly Setting[] = [
  ['core.hooksPath', devNull],
  ['gc.auto', '0'],
  ['maintenance.auto', 'false'],
  ['fetch.unpackLimit', '1'],
  ['push.gpgSign', 'false'],
  ['push.followTags', 'false'],
  ['push.recurseSubmodules', 'no'],
  // Ends a transport process that has outlived its git.
  ['http.lowSpeedLimit', '100'],
  ['http.lowSpeedTime', '60'],
];

const CANCELLED = 'it was cancelled';

const BOILERPLATE = /^(hint:|To |Please make sure you have|and the repository exists)/;
const KEPT = /^GIT_(SSH(_COMMAND|_VARIANT)?|SSL_\w+|EXEC_PATH|CONFIG_(GLOBAL|SYSTEM|NOSYSTEM))$/i;
const DROPPED = /^(GIT_|BYLAW_|INPUT_|(EDITOR|VISUAL|PAGER|PREFIX)$)/i;
const NO_PROMPT = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  GCM_INTERACTIVE: 'never',
  SSH_ASKPASS: 'false',
  SSH_ASKPASS_REQUIRE: 'force',
};

function basicCredentials(token: string): string {
  return Buffer.from(`x-access-token:${token}`).toString('base64');
}

function settingsFor({ remote, token }: GitCall): readonly Setting[] {
  if (!token || !/^https?:/.test(remote)) return SETTINGS;
  return [
    ...SETTINGS,
    ['credential.helper', ''],
    // Git would take the header along to wherever a redirect leads.
    [`http.${remote}.followRedirects`, 'false'],
    [`http.${remote}.extraHeader`, ''],
    [`http.${remote}.extraHeader`, `Authorization: Basic ${basicCredentials(token)}`],
  ];
}

/** Settings travel in the environment, so the token is in no argument and no file. */
function environmentFor(call: GitCall): NodeJS.ProcessEnv {
  const settings = settingsFor(call);
  const inherited = Object.entries(process.env).filter(
    ([name]) => KEPT.test(name) || !DROPPED.test(name),
  );
  const numbered = settings.flatMap(([key, value], at) => [
    [`GIT_CONFIG_KEY_${at}`, key],
    [`GIT_CONFIG_VALUE_${at}`, value],
  ]);
  return {
    ...Object.fromEntries([...inherited, ...numbered]),
    ...NO_PROMPT,
    GIT_CONFIG_COUNT: String(settings.length),
    GIT_DIR: call.folder,
    GIT_TEMPLATE_DIR: '',
    GIT_ALLOW_PROTOCOL: `https:ssh:file${call.remote.startsWith('http:') ? ':http' : ''}`,
    LC_ALL: 'C',
  };
}

function describeFailure(error: unknown, token: string | undefined): string {
  // Without its timing, an outage reads the same at every poll and is reported once.
  let text = messageOf(error).replace(/ after \d+ ms/g, '');
  if (/spawn git ENOENT/.test(text)) return 'git is not installed, or not on the PATH';
  for (const secret of token ? [basicCredentials(token), token] : []) {
    text = text.replaceAll(secret, '***');
  }
  const lines = text
    .split(/[\r\n]+/)
    .map((line) => line.replace(/^(fatal|error): |\p{Cc}/gu, '').trim())
    .filter((line) => line !== '' && !BOILERPLATE.test(line));
  return lines.slice(0, 3).join('; ').slice(0, 500) || 'git failed without a message';
}

/** Runs one git command within a time limit. Its errors are one line, and hold no token. */
export async function runGit(call: GitCall, args: readonly string[]): Promise<Buffer> {
  if (call.signal?.aborted) throw new Error(CANCELLED);
  const { controller = new AbortController(), timeoutMs = LIMITS.registryTransferMs } = call;
  const late = `it took longer than the limit of ${timeoutMs / 1000} s`;
  const timer = setTimeout(() => controller.abort(late), timeoutMs);
  const cancel = (): void => controller.abort(CANCELLED);
  call.signal?.addEventListener('abort', cancel);
  try {
    return await spawnGit(args, {
      cwd: call.folder,
      env: environmentFor(call),
      input: call.input,
      signal: controller.signal,
      ownGroup: call.signal !== undefined,
    });
  } catch (error) {
    throw new Error(describeFailure(error, call.token));
  } finally {
    clearTimeout(timer);
    call.signal?.removeEventListener('abort', cancel);
  }
}
