import { usageError } from '../../base/errors.ts';
import { type ForwardProxy, readProxy } from '../../base/proxy.ts';

export interface GuardedProxy {
  /** Whether the proxy is given an address that passed the guard, or the host's name. */
  readonly mode: 'by-address' | 'by-name';
  readonly server: ForwardProxy;
  /** For `NO_PROXY`. */
  readonly env: NodeJS.ProcessEnv;
}

/**
 * `HTTPS_PROXY` is often set for a whole machine, and a proxy changes what the guard can check. So
 * a node uses it only when `BYLAW_PROXY` says how.
 */
export function readGuardedProxy(env: NodeJS.ProcessEnv): GuardedProxy | undefined {
  const mode = env.BYLAW_PROXY?.trim().toLowerCase() || 'off';
  if (mode === 'off') return undefined;
  if (mode !== 'by-address' && mode !== 'by-name') {
    // The value is not repeated: it is likely to be the proxy's URL, with its password.
    throw usageError(
      'BYLAW_PROXY must be by-address, by-name or off',
      'the URL of the proxy goes in HTTPS_PROXY',
    );
  }
  const server = readProxy('https:', env);
  if (server) return { mode, server, env };
  throw usageError(
    `BYLAW_PROXY is ${mode}, but HTTPS_PROXY is not set`,
    'set HTTPS_PROXY to http://HOST:PORT, or unset BYLAW_PROXY',
  );
}
