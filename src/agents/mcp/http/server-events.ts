import { SseParser } from '../../../base/sse.ts';
import { MCP_LIMITS } from '../limits.ts';
import { tooLarge } from '../parse-message.ts';

/** A message with its event's id, or else a line that keeps the stream alive or sets its `retry`. */
export type ServerEvent =
  | { readonly data: string; readonly id: string | undefined; readonly line?: undefined }
  | { readonly line: string };

/** For the names of the fields around a message. */
const FRAMING_BYTES = 64 * 1024;

/** Of an event that is too large: enough for the end of its message, and any fields after that. */
const TAIL_BYTES = 4096;
const BLANK_LINE = /\n\n|\r\r|\n\r/;

/**
 * A message over the limit comes without its middle, so that its id can still be read. While
 * `failsFast()`, it throws a `MessageError` instead.
 */
export async function* readServerEvents(
  stream: AsyncIterable<Buffer>,
  failsFast: () => boolean,
): AsyncGenerator<ServerEvent> {
  const lines = new Map<string, string>();
  const parser = new SseParser(({ name, value }) => {
    // A comment's text is nobody's decision, so only the sign of life is passed on.
    if (name === '') lines.set(name, ':\n\n');
    else if (name === 'retry' && /^\d{1,10}$/.test(value)) lines.set(name, `retry: ${value}\n\n`);
  });
  const takeLines = (): ServerEvent[] => {
    const taken = Array.from(lines.values(), (line) => ({ line }));
    lines.clear();
    return taken;
  };
  let heldBytes = 0;
  let tail: Buffer = Buffer.alloc(0);
  for await (let chunk of stream) {
    if (heldBytes > MCP_LIMITS.messageBytes + FRAMING_BYTES) {
      if (failsFast()) throw tooLarge();
      const skipped = Buffer.concat([tail, chunk]);
      const end = skipped.toString('latin1').search(BLANK_LINE);
      tail = skipped.subarray(-TAIL_BYTES);
      if (end < 0) continue;
      chunk = skipped.subarray(Math.max(0, end - TAIL_BYTES));
      heldBytes = 0;
    }
    // A blank line may start in one chunk and end in the next.
    tail = chunk.subarray(-1);
    heldBytes += chunk.length;
    for (const { event = 'message', id, data } of parser.feed(chunk)) {
      heldBytes = 0;
      if (Buffer.byteLength(data) > MCP_LIMITS.messageBytes && failsFast()) throw tooLarge();
      yield* takeLines();
      if (event === 'message') yield { data, id };
    }
    yield* takeLines();
  }
}
