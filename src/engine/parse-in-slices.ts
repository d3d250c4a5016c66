import type { Pacer } from '../base/pacer.ts';

const SLICE_BYTES = 128 * 1024;
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_MAP, CLOSE_MAP] =
  Buffer.from('"\\,[]{}');

const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/**
 * `JSON.parse` for a map of long lists, which it reads a slice at a time: one call on megabytes
 * would hold up every request. It only finds the places to cut; `JSON.parse` judges all the text.
 */
export async function parseInSlices(
  bytes: Uint8Array,
  pacer: Pacer,
  sliceBytes = SLICE_BYTES,
): Promise<unknown> {
  const scanner = new Scanner(bytes);
  const lists: unknown[][] = [];
  // The text around the lists, with each one's contents replaced by its number.
  let outline = '';
  let from = 0;
  while (scanner.skipToList()) {
    outline += `${decoder.decode(bytes.subarray(from, scanner.at))}${lists.length}`;
    lists.push(await readList(bytes, scanner, pacer, sliceBytes));
    from = scanner.at - 1;
  }
  const root: unknown = JSON.parse(outline + decoder.decode(bytes.subarray(from)));
  for (const value of typeof root === 'object' && root ? Object.values(root) : []) {
    if (Array.isArray(value)) for (const item of lists[value.pop()] ?? []) value.push(item);
  }
  return root;
}

async function readList(
  bytes: Uint8Array,
  scanner: Scanner,
  pacer: Pacer,
  sliceBytes: number,
): Promise<unknown[]> {
  const items: unknown[] = [];
  for (let more = true; more; ) {
    if (pacer.due) await pacer.pause();
    const start = scanner.at;
    more = scanner.skipItems(start + sliceBytes);
    const slice: unknown[] = JSON.parse(
      `[${decoder.decode(bytes.subarray(start, scanner.at - 1))}]`,
    );
    if (slice.length === 0 && (more || items.length > 0)) throw new SyntaxError('a stray comma');
    for (const item of slice) items.push(item);
  }
  return items;
}

class Scanner {
  at = 0;
  #depth = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** Stops just inside the next list that is directly in the root. False if there is none. */
  skipToList(): boolean {
    while (this.at < this.#bytes.length) {
      if (this.#step() === OPEN_LIST && this.#depth === 2) return true;
    }
    return false;
  }

  /** Stops after the first comma between items from `least` on (true), or after the list (false). */
  skipItems(least: number): boolean {
    while (this.at < this.#bytes.length) {
      const byte = this.#step();
      if (this.#depth === 1) return false;
      if (byte === COMMA && this.#depth === 2 && this.at >= least) return true;
    }
    throw new SyntaxError('a list is not closed');
  }

  /** Passes one byte, or one whole string. */
  #step(): number | undefined {
    const bytes = this.#bytes;
    const byte = bytes[this.at++];
    if (byte === QUOTE) {
      let at = this.at;
      while (at < bytes.length && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
      this.at = at + 1;
    } else if (byte === OPEN_LIST || byte === OPEN_MAP) this.#depth++;
    else if (byte === CLOSE_LIST || byte === CLOSE_MAP) this.#depth--;
    return byte;
  }
}
