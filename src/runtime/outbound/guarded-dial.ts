import { type LookupAddress, lookup as systemLookup } from 'node:dns';
import { isIP, type LookupFunction, Socket } from 'node:net';
import type { Dispatcher } from 'undici';
import { isExempt } from '../../base/no-proxy.ts';
import { type ForwardProxy, ProxyError } from '../../base/proxy.ts';
import { connectThroughProxy, type TunnelOptions } from '../../base/proxy-tunnel.ts';
import { type AddressRange, type AddressRules, whyRefused } from './address-guard.ts';
import { unrefSocket } from './background-socket.ts';
import { passOverContinue, readPastWriteErrors } from './early-answer.ts';
import { OutboundError } from './outbound-error.ts';
import { proxyTargets } from './proxy-route.ts';
import type { GuardedProxy } from './proxy-setting.ts';

/** Behind a proxy, a query for an outside name may never be answered. */
const OPTIONAL_LOOKUP_MS = 1000;

const refusal = (address: string, why: string): OutboundError =>
  new OutboundError('configuration', `the address ${address} ${why}`);

/**
 * Node connects to an IP literal without a lookup, so call this before relying on `guardedLookup`.
 */
export function refusalOfHost(host: string, rules: AddressRules): OutboundError | undefined {
  const address = host.replace(/^\[(.*)\]$/, '$1');
  if (isIP(address)) {
    const why = whyRefused(address, rules);
    return why === undefined ? undefined : refusal(address, why);
  }
  if (!rules.plain || rules.allowed.length > 0) return undefined;
  return new OutboundError('configuration', 'a call without TLS needs --allow-net for its address');
}

/**
 * For `net.connect`. The socket gets only addresses that passed the guard, which defeats DNS
 * rebinding.
 */
export function guardedLookup(
  rules: AddressRules,
  lookup: typeof systemLookup = systemLookup,
): LookupFunction {
  return (hostname, options, done) =>
    lookup(hostname, { ...options, all: true }, (error, found) => {
      if (error) return done(error, '');
      const passed = found.filter(({ address }) => !whyRefused(address, rules));
      const [first] = passed;
      if (first) return options.all ? done(null, passed) : done(null, first.address, first.family);
      const address = found[0]?.address ?? '';
      done(refusal(address, whyRefused(address, rules) ?? ''), '');
    });
}

/** undici's connector returns the socket, though its types do not say so. */
function unrefIfSocket(socket: unknown): void {
  if (socket instanceof Socket) unrefSocket(socket);
}

/** Empty if the name cannot be looked up. */
function addressesOf(host: string, { mode }: GuardedProxy): Promise<LookupAddress[]> {
  return new Promise((resolve) => {
    if (mode === 'by-name') setTimeout(resolve, OPTIONAL_LOOKUP_MS, []).unref();
    systemLookup(host, { all: true }, (error, found) => resolve(error ? [] : found));
  });
}

/** Goes on to the next address when the proxy says that it could not reach one. */
export async function tunnelToAny(
  proxy: ForwardProxy,
  [address, ...others]: readonly string[],
  options: TunnelOptions,
): Promise<Socket> {
  try {
    return await connectThroughProxy(proxy, { ...options, address });
  } catch (error) {
    const isUnreachable = error instanceof ProxyError && (error.proxyStatus ?? 0) >= 500;
    if (isUnreachable && others.length > 0) return tunnelToAny(proxy, others, options);
    throw error;
  }
}

/** Undefined for a host that is called directly. */
async function dialThroughProxy(
  proxy: GuardedProxy,
  allowed: readonly AddressRange[],
  options: TunnelOptions,
): Promise<Socket | undefined> {
  const host = options.url.hostname.replace(/^\[|\]$/g, '');
  if (isExempt(host, Number(options.url.port || 443), proxy.env)) return undefined;
  const targets = proxyTargets(host, await addressesOf(host, proxy), proxy.mode, allowed);
  return targets === 'direct' ? undefined : tunnelToAny(proxy.server, targets, options);
}

/** It follows no redirect. undici is loaded here, since most nodes never call out. */
export async function guardedDispatcher(
  allowed: readonly AddressRange[],
  inBackground = false,
  proxy?: GuardedProxy,
): Promise<Dispatcher> {
  const { Agent, buildConnector } = await import('undici');
  const route = (plain: boolean) => {
    const rules = { allowed, plain };
    const connect = buildConnector({ lookup: guardedLookup(rules), autoSelectFamily: true });
    return { rules, connect };
  };
  const [secure, plain] = [route(false), route(true)];
  const onSocket = inBackground ? unrefSocket : undefined;
  return new Agent({
    connect(options, connected) {
      const done: typeof connected = (...result) => {
        if (result[1]) {
          readPastWriteErrors(result[1]);
          passOverContinue(result[1]);
        }
        connected(...result);
      };
      const isSecure = options.protocol === 'https:';
      const { rules, connect } = isSecure ? secure : plain;
      const dial = (): void => {
        if (inBackground) unrefIfSocket(connect(options, done));
        else connect(options, done);
      };
      const error = refusalOfHost(options.hostname, rules);
      if (error) return queueMicrotask(() => done(error, null));
      // Plain HTTP reaches only what `--allow-net` opens, and that is always called directly.
      if (!proxy || !isSecure) return dial();
      dialThroughProxy(proxy, allowed, { url: new URL(`https://${options.host}`), onSocket })
        .then((socket) => (socket ? done(null, socket) : dial()))
        .catch((failure: Error) => done(failure, null));
    },
  });
}
