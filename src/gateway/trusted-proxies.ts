import type { IncomingMessage } from 'node:http';
import { usageError } from '../base/errors.ts';
import {
  type AddressRange,
  isWithin,
  parseAddress,
  parseRangeOf,
} from '../runtime/outbound/address-guard.ts';

const FLAG = '--trusted-proxy';
const MAPPED = /^::ffff:(?=\d+\.)/;
/** Some proxies write `1.2.3.4:5678` or `[::1]:5678`. */
const WITH_PORT = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/;

function proxyRange(text: string): AddressRange {
  const range = parseRangeOf(FLAG, text);
  if (range[1] > 0) return range;
  throw usageError(
    `${FLAG} cannot be ${JSON.stringify(text)}`,
    'any caller could then choose its address; name the range that the proxies are in',
  );
}

/** The proxies in front of a node, whose `X-Forwarded-For` is believed. */
export class TrustedProxies {
  readonly #ranges: readonly AddressRange[];

  constructor(ranges: readonly string[] = []) {
    this.#ranges = ranges.map(proxyRange);
  }

  /**
   * The nearest address that is not a trusted proxy. Each proxy appends its peer to
   * `X-Forwarded-For`, so the caller may have made up anything further to the left.
   */
  callerAddress({
    socket,
    headers,
  }: Pick<IncomingMessage, 'socket' | 'headers'>): string | undefined {
    const peer = socket.remoteAddress?.replace(MAPPED, '');
    const forwarded = headers['x-forwarded-for'];
    if (this.#ranges.length === 0 || !peer || !forwarded) return peer;
    const hops = String(forwarded).split(',');
    let nearest = parseAddress(peer);
    while (this.#ranges.some((range) => nearest && isWithin(nearest, range))) {
      const next = parseAddress(hops.pop()?.trim().replace(WITH_PORT, '$1$2') ?? '');
      if (!next) break;
      nearest = next;
    }
    return nearest?.toString();
  }
}
