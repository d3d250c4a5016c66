import type { Readable } from 'node:stream';
import { systemCodeOf } from '../base/errors.ts';
import { formatBytes, quote } from '../base/text.ts';
import type { Body, HeaderMap } from '../model/gateway/gateway.ts';
import {
  type AnswerMemory,
  CODINGS,
  codingsOf,
  MAX_CODINGS,
  readUpTo,
} from '../runtime/outbound/body-streams.ts';

export interface BufferedBody {
  /** The body as it was sent. Undefined if it is too large, and then the stream has every byte. */
  readonly raw: Buffer | undefined;
  readonly body: Body;
}

/** The node's budget for the bodies that it holds. */
export interface BodyMemory extends AnswerMemory {
  /** Counts up to `limit` bytes as they are read. It throws, or the stream fails, if there is no room. */
  meter(body: Readable, limit: number): Readable;
  /** Counts bytes that were not read from that stream, and gives an error if there is no room. */
  receive(bytes: Uint8Array): Error | undefined;
}

const tooLarge = (limit: number): Body => ({
  unreadable: `it is larger than the limit of ${formatBytes(limit)} (limits.gatewayBodyBytes)`,
});

/** Reads a body for policies. `limit` applies both before and after decoding. */
export async function bufferBody(
  stream: Readable,
  headers: HeaderMap,
  limit: number,
  keep?: (chunk: Buffer) => Error | undefined,
): Promise<BufferedBody> {
  const isTooLarge = Number(headers['content-length']) > limit;
  const raw = isTooLarge ? undefined : await readUpTo(stream, limit, keep);
  return { raw, body: raw ? await decode(raw, codingsOf(headers), limit) : tooLarge(limit) };
}

async function decode(raw: Buffer, names: readonly string[], limit: number): Promise<Body> {
  if (raw.length === 0) return raw;
  if (names.length > MAX_CODINGS) {
    return { unreadable: `it has more than ${MAX_CODINGS} content codings` };
  }
  let bytes = raw;
  for (const name of names) {
    const coding = CODINGS.get(name);
    if (!coding) return { unreadable: `its content coding ${quote(name)} is not supported` };
    try {
      bytes = await coding.whole(bytes, { maxOutputLength: limit });
    } catch (error) {
      const isTooLarge = systemCodeOf(error) === 'ERR_BUFFER_TOO_LARGE';
      return isTooLarge ? tooLarge(limit) : { unreadable: `it is not valid ${name}` };
    }
  }
  return bytes;
}
