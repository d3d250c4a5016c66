import { TextDecoder } from 'node:util';
import { detectEncoding } from './encoding.ts';
import { BylawError } from './errors.ts';

/** Streams a file's text, in whichever encoding it was saved. `nextLine` locates a bad byte. */
export async function* decodeChunks(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
  nextLine: () => number,
): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let head: Uint8Array = new Uint8Array();
  const decode = (bytes: Uint8Array, stream: boolean): string => {
    decoder ??= new TextDecoder(detectEncoding(bytes), { fatal: true });
    try {
      return decoder.decode(bytes, { stream });
    } catch {
      const lenient = new TextDecoder(decoder.encoding).decode(bytes);
      const line =
        nextLine() + lenient.slice(0, lenient.indexOf('\uFFFD', 3)).split('\n').length - 1;
      const message = `${name}:${line}: the text is not valid ${decoder.encoding.toUpperCase()}`;
      throw new BylawError('FILE_ERROR', message, { help: 'save it as UTF-8' });
    }
  };
  for await (const chunk of chunks) {
    if (decoder) yield decode(chunk, true);
    else {
      head = Buffer.concat([head, chunk]);
      if (head.length >= 2) yield decode(head, true);
    }
  }
  yield decode(decoder ? new Uint8Array() : head, false);
}
