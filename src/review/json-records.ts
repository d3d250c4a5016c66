import { decodeChunks } from '../base/decode-chunks.ts';
import { BylawError, messageOf } from '../base/errors.ts';
import { parseExactJson } from '../base/exact-json.ts';
import { describePastedInJson } from '../base/pasted-characters.ts';
import { formatBytes } from '../base/text.ts';
import { assertValueLimit } from '../model/validation/json-values.ts';

/** A JSON value from a file, or the reason why its text is not valid JSON. */
export interface JsonRecord {
  /** Where it starts, from 1. */
  readonly line: number;
  readonly text: string;
  readonly value?: unknown;
  readonly problem?: string;
}

/**
 * Streams the values of a JSON Lines file, or of one whose values span several lines. It yields
 * them in batches, since a promise for each record would cost more than parsing it.
 */
export async function* readJsonRecords(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
  maxRecordLength: number,
): AsyncGenerator<JsonRecord[]> {
  const assembler = new RecordAssembler(maxRecordLength);
  const tooLarge = (): BylawError => {
    const limit = formatBytes(maxRecordLength);
    const message = `${name}:${assembler.line + 1}: a value is larger than the limit of ${limit}`;
    return new BylawError('PAYLOAD_TOO_LARGE', message, { help: 'write one request on each line' });
  };
  let unfinished = '';
  // Tracked apart, since reading the end of a long line would copy all of it for each chunk.
  let endsWithCr = false;
  for await (const text of decodeChunks(chunks, name, () => assembler.line + 1)) {
    // A CR at the very end may be half of a CRLF.
    const lines =
      text.includes('\r') || endsWithCr
        ? (unfinished + text).split(/\r\n|\n|\r(?!$)/)
        : prepend(unfinished, text.split('\n'));
    unfinished = lines.pop() ?? '';
    if (text !== '') endsWithCr = text.endsWith('\r');
    const fitted = lines.every((line) => assembler.add(line));
    yield assembler.take();
    // One more, for the CR.
    if (!fitted || unfinished.length > maxRecordLength + 1) throw tooLarge();
  }
  if (!assembler.add(unfinished)) throw tooLarge();
  assembler.close();
  yield assembler.take();
}

function parse(text: string): unknown {
  assertValueLimit(text, 'this');
  return parseExactJson(text);
}

function prepend(start: string, lines: string[]): string[] {
  lines[0] = start + lines[0];
  return lines;
}

/** Joins lines into records. A broken line of JSON Lines does not spoil the next one. */
class RecordAssembler {
  line = 0;
  #records: JsonRecord[] = [];
  #open: { line: number; text: string; depth: number; inList: boolean } | undefined;

  readonly #maxLength: number;

  constructor(largest: number) {
    this.#maxLength = largest;
  }

  /** False if the line would make a record too large. */
  add(text: string): boolean {
    if (this.#open && text[0] === '{' && !this.#open.inList) this.close();
    if (text.length + (this.#open ? this.#open.text.length + 1 : 0) > this.#maxLength) return false;
    this.line++;
    if (this.#open) this.#extend(`\n${text}`);
    else if (!this.#addWhole(text) && text.trim() !== '') {
      this.#open = { line: this.line, text: '', depth: 0, inList: false };
      // Files that were joined with cat keep their byte-order marks.
      this.#extend(text.replace(/^\uFEFF/, ''));
    }
    return true;
  }

  close(): void {
    if (!this.#open) return;
    const { line, text } = this.#open;
    this.#open = undefined;
    try {
      this.#records.push({ line, text, value: parse(text) });
    } catch (error) {
      // The parser's message may quote the text, which may be private.
      const cause = messageOf(error).replace(/, (\.\.\.)?".*$/s, '');
      const problem =
        error instanceof BylawError
          ? cause
          : `this is not valid JSON: ${describePastedInJson(text) ?? cause}`;
      this.#records.push({ line, text, problem });
    }
  }

  take(): JsonRecord[] {
    const records = this.#records;
    this.#records = [];
    return records;
  }

  #addWhole(text: string): boolean {
    if (text[0] !== '{' || !text.endsWith('}')) return false;
    try {
      this.#records.push({ line: this.line, text, value: parse(text) });
      return true;
    } catch {
      return false;
    }
  }

  #extend(text: string): void {
    const open = this.#open;
    if (!open) return;
    open.text += text;
    let inString = false;
    for (let at = 0; at < text.length; at++) {
      const character = text[at] as string;
      if (character === '"') inString = !inString;
      else if (inString) at += character === '\\' ? 1 : 0;
      else if (character === '{' || character === '[') open.depth++;
      else if (character === '}' || character === ']') open.depth--;
    }
    open.inList ||= /^\s*\[|\[\s*$/.test(text);
    if (open.depth <= 0 || inString) this.close();
  }
}
