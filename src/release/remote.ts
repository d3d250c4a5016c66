import { BylawError, type ErrorDetails } from '../base/errors.ts';

export const TOKEN_VARIABLE = 'BYLAW_REGISTRY_TOKEN';
export const USER_VARIABLE = 'BYLAW_REGISTRY_USER';

export interface RemoteOptions {
  readonly token?: string;
  /** The user name that goes with the token. */
  readonly user?: string;
  /** Where a static host's proxy variables are read. By default, the environment. */
  readonly proxyEnv?: NodeJS.ProcessEnv;
  /** Overrides the default time limits. */
  readonly timeoutMs?: number;
  readonly clock?: () => number;
  /** Cancels the current operation and all later ones. */
  readonly signal?: AbortSignal;
}

/** The registry could not be read or written. */
export class RegistryError extends BylawError {
  /** From the server's `Retry-After`. */
  readonly retryAfterMs: number | undefined;

  constructor(message: string, details: ErrorDetails & { retryAfterMs?: number } = {}) {
    super('REGISTRY_ERROR', message, details);
    this.retryAfterMs = details.retryAfterMs;
  }
}

/** An address may hold a password, so it is never repeated. */
export function addressError(problem: string, help?: string): BylawError {
  return new BylawError('USAGE_ERROR', `the registry address ${problem}`, { help });
}

/** Signatures do not stop an eavesdropper, or a replay of old releases to a new node. */
export function isPrivateTransport({ protocol, hostname }: URL): boolean {
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
  return protocol === 'https:' || (protocol === 'http:' && isLoopback);
}

export function parseWebAddress(address: string): URL {
  if (!URL.canParse(address)) throw addressError('is not a valid URL');
  const url = new URL(address);
  if (url.username || url.password) {
    throw addressError(
      'holds credentials',
      `take them out, and put the token in ${TOKEN_VARIABLE} and any user name in ${USER_VARIABLE}`,
    );
  }
  if (url.search) throw addressError('has a query', `a token goes in ${TOKEN_VARIABLE}`);
  if (url.hash) throw addressError('has a #fragment', 'a git branch is written git+URL#BRANCH');
  if (!isPrivateTransport(url))
    throw addressError('uses plain HTTP beyond loopback', 'use https://');
  return url;
}

export function parseRegistryToken(text: string | undefined): string | undefined {
  const token = text?.trim();
  if (!token || /^[!-~]+$/.test(token)) return token || undefined;
  const message = `${TOKEN_VARIABLE} holds a space, a line break or a character outside ASCII`;
  throw new BylawError('USAGE_ERROR', message);
}

/** The value is not repeated, since `USER:TOKEN` is a likely mistake. */
export function parseRegistryUser(text: string | undefined): string | undefined {
  const user = text?.trim();
  if (!user || !/[:\p{Cc}]/u.test(user)) return user || undefined;
  throw new BylawError('USAGE_ERROR', `${USER_VARIABLE} holds a colon or a control character`, {
    help: `give only the user name, and put the token in ${TOKEN_VARIABLE}`,
  });
}
