import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { type AddressRange, whyRefused } from './address-guard.ts';
import { OutboundError } from './outbound-error.ts';
import type { GuardedProxy } from './proxy-setting.ts';

/** A name with no dot, or under a suffix that only private networks use. */
const PRIVATE_NAME = /^[^.]*\.?$|\.(internal|local|localdomain|lan|corp|home|arpa|svc)\.?$/i;

/**
 * What to ask the proxy for, in order, or `direct` for a host that `--allow-net` opens. `found` has
 * the host's addresses, and is empty if this machine cannot look it up. Throws if the guard refuses.
 */
export function proxyTargets(
  host: string,
  found: readonly LookupAddress[],
  mode: GuardedProxy['mode'],
  allowed: readonly AddressRange[],
): readonly string[] | 'direct' {
  // Many proxies have no IPv6 route.
  const addresses = found.toSorted((a, b) => a.family - b.family).map(({ address }) => address);
  if (addresses.some((address) => !whyRefused(address, { allowed, plain: true }))) return 'direct';
  const passed = addresses.filter((address) => !whyRefused(address, { allowed }));
  if (mode === 'by-address' && passed.length > 0) return passed;
  // Given the name, the proxy may pick any of its addresses, so all must pass.
  const refused = addresses.find((address) => !passed.includes(address));
  if (refused !== undefined) {
    const message = `the address ${refused} ${whyRefused(refused, { allowed })}`;
    throw new OutboundError('configuration', message);
  }
  if (mode === 'by-address') {
    const message = 'the host name could not be looked up, which BYLAW_PROXY=by-address needs';
    throw new OutboundError('connection', message);
  }
  if (isIP(host) || !PRIVATE_NAME.test(host)) return [host];
  throw new OutboundError('configuration', 'a private host name is not sent to the proxy');
}
