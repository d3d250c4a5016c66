import { randomUUID } from 'node:crypto';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { fileError } from '../../base/errors.ts';
import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';

interface Timed {
  readonly timeMs: number;
}

/** Where one sorted part is in the file. */
interface Part {
  readonly start: number;
  readonly end: number;
}

interface Cursor<Item> {
  readonly part: number;
  readonly rest: AsyncIterator<Item, undefined>;
  readonly item: Item;
}

const MAX_BUFFERED_CHARACTERS = 8 * 1024 * 1024;
const READ_BYTES = 32 * 1024;

/** The file is unlinked at once, so not even a killed process leaves recorded content behind. */
async function openUnlinkedFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `bylaw-replay-${randomUUID()}`);
  const file = await open(path, 'ax+', 0o600);
  await rm(path);
  return file;
}

async function* itemsIn<Item>(file: FileHandle, part: Part): AsyncGenerator<Item, undefined> {
  const [buffer, decoder] = [Buffer.allocUnsafe(READ_BYTES), new StringDecoder()];
  let unfinished = '';
  for (let at = part.start; at < part.end; ) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(READ_BYTES, part.end - at), at);
    if (bytesRead === 0) throw fileError('read', 'a temporary file', 'it was cut short');
    at += bytesRead;
    const lines = decoder.write(buffer.subarray(0, bytesRead)).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    for (const line of lines) yield parseExactJson<Item>(line);
  }
}

/** Sorts JSON values by time, merging them on disk when they are many. Ties keep their order. */
export class TimeSorter<Item extends Timed> {
  readonly #maxBuffered: number;
  readonly #parts: Part[] = [];
  #buffer: { readonly timeMs: number; readonly json: string }[] = [];
  #bufferedCharacters = 0;
  #file: FileHandle | undefined;

  constructor(maxBuffered = MAX_BUFFERED_CHARACTERS) {
    this.#maxBuffered = maxBuffered;
  }

  async add(item: Item): Promise<void> {
    const json = stringifyExactJson(item);
    this.#buffer.push({ timeMs: item.timeMs, json });
    this.#bufferedCharacters += json.length;
    if (this.#bufferedCharacters > this.#maxBuffered) await this.#writePart();
  }

  /** Call it once, after the last `add`. */
  async *sorted(): AsyncGenerator<Item> {
    if (!this.#file) {
      for (const json of this.#takeBuffered()) yield parseExactJson<Item>(json);
      return;
    }
    await this.#writePart();
    // The next item of each part, the earliest last.
    const cursors: Cursor<Item>[] = [];
    const advance = async ({ part, rest }: Omit<Cursor<Item>, 'item'>): Promise<void> => {
      const { value: item } = await rest.next();
      if (!item) return;
      const later = cursors.findLastIndex(
        (other) => (other.item.timeMs - item.timeMs || other.part - part) > 0,
      );
      cursors.splice(later + 1, 0, { part, rest, item });
    };
    for (const [part, place] of this.#parts.entries()) {
      await advance({ part, rest: itemsIn<Item>(this.#file, place) });
    }
    for (let next = cursors.pop(); next; next = cursors.pop()) {
      yield next.item;
      await advance(next);
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }

  #takeBuffered(): string[] {
    const buffered = this.#buffer.sort((one, other) => one.timeMs - other.timeMs);
    this.#buffer = [];
    this.#bufferedCharacters = 0;
    return buffered.map(({ json }) => json);
  }

  async #writePart(): Promise<void> {
    if (this.#buffer.length === 0) return;
    const bytes = Buffer.from(`${this.#takeBuffered().join('\n')}\n`);
    try {
      this.#file ??= await openUnlinkedFile();
      await this.#file.appendFile(bytes);
    } catch (error) {
      throw fileError('sort the recording in', tmpdir(), error);
    }
    const start = this.#parts.at(-1)?.end ?? 0;
    this.#parts.push({ start, end: start + bytes.length });
  }
}
