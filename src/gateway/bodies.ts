import { finished, type Readable, type Transform } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { systemCodeOf } from '../base/errors.ts';
import { formatBytes, quote } from '../base/text.ts';
import type { Body, HeaderMap } from '../model/gateway/gateway.ts';
import { splitHeaderList } from './headers.ts';

interface Coding {
  whole(bytes: Buffer, options: { maxOutputLength: number }): Promise<Buffer>;
  stream(): Transform;
}

const [inflate, inflateRaw] = [promisify(zlib.inflate), promisify(zlib.inflateRaw)];
const GZIP: Coding = { whole: promisify(zlib.gunzip), stream: zlib.createGunzip };
const hasZlibHeader = (bytes: Buffer): boolean =>
  bytes.length > 1 && (bytes.readUInt8() & 0x0f) === 8 && bytes.readUInt16BE() % 31 === 0;

const CODINGS = new Map<string, Coding>([
  ['gzip', GZIP],
  ['x-gzip', GZIP],
  ['br', { whole: promisify(zlib.brotliDecompress), stream: zlib.createBrotliDecompress }],
  [
    'deflate',
    {
      // Some servers leave out the wrapper that the standard asks for.
      whole: (bytes, options) => (hasZlibHeader(bytes) ? inflate : inflateRaw)(bytes, options),
      stream: zlib.createInflate,
    },
  ],
]);

const MAX_CODINGS = 3;
const CHUNKS_IN_A_BLOCK = 256;

export interface BufferedBody {
  /** The body as it was sent. Undefined if it is too large, and then the stream has every byte. */
  readonly raw: Buffer | undefined;
  readonly body: Body;
}

/** In the order of decoding. */
const codingsOf = (headers: HeaderMap): string[] =>
  splitHeaderList(headers['content-encoding'])
    .filter((coding) => coding !== 'identity')
    .reverse();

const tooLarge = (limit: number): Body => ({
  unreadable: `it is larger than the limit of ${formatBytes(limit)} (limits.gatewayBodyBytes)`,
});

/** Reads a body for policies. `limit` applies both before and after decoding. */
export async function bufferBody(
  stream: Readable,
  headers: HeaderMap,
  limit: number,
): Promise<BufferedBody> {
  const isTooLarge = Number(headers['content-length']) > limit;
  const raw = isTooLarge ? undefined : await readUpTo(stream, limit);
  return { raw, body: raw ? await decode(raw, codingsOf(headers), limit) : tooLarge(limit) };
}

/** If the stream exceeds the limit, puts back what it has read and returns undefined. */
function readUpTo(stream: Readable, limit: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const blocks: Buffer[] = [];
    const chunks: Buffer[] = [];
    let length = 0;
    const whole = (): Buffer => Buffer.concat([...blocks, ...chunks]);
    const stopWatching = finished(stream, (error) => (error ? reject(error) : resolve(whole())));
    const onData = (chunk: Buffer): void => {
      // A list of one-byte chunks would dwarf the limit in memory.
      if (chunks.push(chunk) === CHUNKS_IN_A_BLOCK) blocks.push(Buffer.concat(chunks.splice(0)));
      length += chunk.length;
      if (length <= limit) return;
      stopWatching();
      stream.pause().off('data', onData).unshift(whole());
      resolve(undefined);
    };
    stream.on('data', onData);
  });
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

/** The streams that decode a body, in order. Undefined if a coding is not supported. */
export function decodersFor(headers: HeaderMap): Transform[] | undefined {
  const codings = codingsOf(headers).map((name) => CODINGS.get(name));
  if (codings.length > MAX_CODINGS || !codings.every((one) => one !== undefined)) return undefined;
  return codings.map((coding) => coding.stream());
}

/** The part of an `Accept-Encoding` that policies can read. */
export function readableCodings(accepted: HeaderMap[string]): string {
  const isKnown = (item: string): boolean => CODINGS.has(item.replace(/\s*;.*/, ''));
  return splitHeaderList(accepted).filter(isKnown).join(', ') || 'identity';
}
