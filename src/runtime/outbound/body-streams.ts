import { finished, type Readable, type Transform } from 'node:stream';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { HeaderMap } from '../../model/gateway/gateway.ts';
import { splitHeaderList } from './header-values.ts';

interface Coding {
  whole(bytes: Buffer, options: { maxOutputLength: number }): Promise<Buffer>;
  stream(): Transform;
}

const [inflate, inflateRaw] = [promisify(zlib.inflate), promisify(zlib.inflateRaw)];
const GZIP: Coding = { whole: promisify(zlib.gunzip), stream: zlib.createGunzip };
const hasZlibHeader = (bytes: Buffer): boolean =>
  bytes.length > 1 && (bytes.readUInt8() & 0x0f) === 8 && bytes.readUInt16BE() % 31 === 0;

export const CODINGS: ReadonlyMap<string, Coding> = new Map<string, Coding>([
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

export const MAX_CODINGS = 3;
const CHUNKS_IN_A_BLOCK = 256;

/** In the order of decoding. */
export const codingsOf = (headers: HeaderMap): string[] =>
  splitHeaderList(headers['content-encoding'])
    .filter((coding) => coding !== 'identity')
    .reverse();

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

/** One request's part of the node's memory budget, for the answer that it gets from an upstream. */
export interface AnswerMemory {
  /** Counts a part that will be parsed, or a number of other bytes. Gives an error if there is no room. */
  keepAnswer(part: Uint8Array | number): Error | undefined;
  /** What was counted so far has been sent on. */
  dropAnswer(): void;
}

/**
 * If the stream exceeds the limit, puts back what it has read and returns undefined. If `keep` gives
 * an error for a chunk, it puts back too, and rejects with that.
 */
export function readUpTo(
  stream: Readable,
  limit: number,
  keep?: (chunk: Buffer) => Error | undefined,
): Promise<Buffer | undefined> {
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
      const refusal = length <= limit ? keep?.(chunk) : undefined;
      if (length <= limit && !refusal) return;
      stopWatching();
      stream.pause().off('data', onData).unshift(whole());
      if (refusal) reject(refusal);
      else resolve(undefined);
    };
    stream.on('data', onData);
  });
}
