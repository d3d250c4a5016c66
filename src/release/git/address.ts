import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { addressError, parseWebAddress } from '../remote.ts';

export interface GitAddress {
  /** A URL or an absolute path, which git cannot take for an option or a transport helper. */
  readonly remote: string;
  readonly branch: string;
}

const BRANCH = /^\w[\w.+-]*(\/\w[\w.+-]*)*$/;
const BAD_IN_BRANCH = /\.\.|\.$|\.lock(\/|$)|^refs\/|^HEAD$/;
const SSH_URL = /^ssh:\/\/(\w[\w.-]*@)?(\w[\w.-]*|\[[\da-f:]+\])(:\d+)?\/[^-]/;
const SSH_SHORT = /^\w[\w.-]*@\w[\w.-]*:[^-:]/;
const LOCAL_PATH = /^([a-z]:[\\/])?[^-:][^:]*$/i;

function parseRemote(text: string): string {
  if (/\p{Cc}/u.test(text)) throw addressError('holds a control character');
  if (/^https?:\/\//i.test(text)) return parseWebAddress(text).href;
  if (SSH_URL.test(text) || SSH_SHORT.test(text)) return text;
  if (LOCAL_PATH.test(text)) return resolve(text);
  try {
    return fileURLToPath(text);
  } catch {
    const help = 'after git+ put https://HOST/PATH, ssh://USER@HOST/PATH, USER@HOST:PATH or a path';
    throw addressError('names no git repository that can be used', help);
  }
}

/** Reads `git+URL#BRANCH`. */
export function parseGitAddress(address: string): GitAddress {
  const [, remote = '', branch = ''] = /^git\+(.*)#([^#]*)$/is.exec(address) ?? [];
  if (branch === '') throw addressError('names no branch', 'write it as git+URL#BRANCH');
  if (!BRANCH.test(branch) || BAD_IN_BRANCH.test(branch)) {
    throw addressError('has an invalid branch name', 'use a plain name, such as bylaw-registry');
  }
  return { remote: parseRemote(remote), branch };
}
