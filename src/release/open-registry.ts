import { BylawError } from '../base/errors.ts';
import { FolderRegistry } from './folder-registry.ts';
import { parseGitAddress } from './git/address.ts';
import { GitRegistry } from './git/git-registry.ts';
import { HttpRegistry } from './http/http-registry.ts';
import type { Registry } from './registry.ts';
import {
  addressError,
  parseRegistryToken,
  parseRegistryUser,
  parseWebAddress,
  type RemoteOptions,
  TOKEN_VARIABLE,
  USER_VARIABLE,
} from './remote.ts';

/** `s3://…`, `ssh://…`, or git's short `user@host:path`. */
const OTHER_ADDRESS = /^([a-z][a-z0-9+.-]+:\/\/|[^/@]+@[^/:]+:)/i;

/** Picks the kind of registry that an operator's `--registry` names. Reads nothing yet. */
export function openRegistry(address: string, options: RemoteOptions = {}): Registry {
  const text = address.trim();
  if (text === '') throw new BylawError('USAGE_ERROR', 'the registry path is empty');
  const remote = (): RemoteOptions => ({
    ...options,
    token: parseRegistryToken(options.token ?? process.env[TOKEN_VARIABLE]),
    user: parseRegistryUser(options.user ?? process.env[USER_VARIABLE]),
  });
  if (/^git\+/i.test(text)) return new GitRegistry(parseGitAddress(text), remote());
  if (/^https?:\/\//i.test(text)) return new HttpRegistry(parseWebAddress(text), remote());
  if (OTHER_ADDRESS.test(text)) {
    throw addressError(
      'is of an unknown kind',
      'use a folder, https://HOST/PATH or git+URL#BRANCH',
    );
  }
  return new FolderRegistry(address);
}
