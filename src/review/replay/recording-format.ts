import { detectEncoding } from '../../base/encoding.ts';
import type { RecordingImpact } from './impact-report.ts';

const SNIFF_BYTES = 4096;
/** No request has one of these fields. */
const EXPORT_START = /^\s*\{\s*"(header|checkpoints|records|summary)"/;

/** Detects the format from the first bytes, and returns those too: a pipe can be read only once. */
export async function detectFormat(
  source: AsyncIterable<Uint8Array>,
): Promise<{ format: RecordingImpact['format']; chunks: AsyncIterable<Uint8Array> }> {
  const iterator = source[Symbol.asyncIterator]();
  let firstBytes: Uint8Array = new Uint8Array();
  while (firstBytes.length < SNIFF_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    firstBytes = Buffer.concat([firstBytes, next.value]);
  }
  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield firstBytes;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
        yield next.value;
      }
    } finally {
      await iterator.return?.();
    }
  }
  const text = new TextDecoder(detectEncoding(firstBytes)).decode(
    firstBytes.subarray(0, SNIFF_BYTES),
  );
  return { format: EXPORT_START.test(text) ? 'audit_export' : 'requests', chunks: chunks() };
}
