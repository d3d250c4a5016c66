import { lookup as systemLookup } from 'node:dns';
import { isIP, type LookupFunction, Socket } from 'node:net';
import type { Dispatcher } from 'undici';
import { type AddressRange, type AddressRules, whyRefused } from './address-guard.ts';
import { unrefSocket } from './background-socket.ts';
import { OutboundError } from './outbound-error.ts';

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

/** It follows no redirect and uses no proxy. undici is loaded here, since most nodes never call out. */
export async function guardedDispatcher(
  allowed: readonly AddressRange[],
  inBackground = false,
): Promise<Dispatcher> {
  const { Agent, buildConnector } = await import('undici');
  const route = (plain: boolean) => {
    const rules = { allowed, plain };
    const connect = buildConnector({ lookup: guardedLookup(rules), autoSelectFamily: true });
    return { rules, connect };
  };
  const [secure, plain] = [route(false), route(true)];
  return new Agent({
    connect(options, done) {
      const { rules, connect } = options.protocol === 'https:' ? secure : plain;
      const error = refusalOfHost(options.hostname, rules);
      if (error) queueMicrotask(() => done(error, null));
      else if (inBackground) unrefIfSocket(connect(options, done));
      else connect(options, done);
    },
  });
}
