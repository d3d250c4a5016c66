/** Fewer are copied sooner than a native call starts. */
const FEW_CODES = 32;
const IS_LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/**
 * Holds the UTF-16 units of one text at a time. A loop reads them several times as fast as
 * `charCodeAt`, which asks for each character how the string is stored.
 */
export class CharCodes {
  readonly #codes: Uint16Array;
  readonly #bytes: Buffer;

  constructor(capacity: number) {
    this.#codes = new Uint16Array(capacity);
    this.#bytes = Buffer.from(this.#codes.buffer);
  }

  /** They start at index 0, and last until the next call. What follows them is left from before. */
  of(text: string): Uint16Array {
    const codes = this.#codes;
    if (text.length > codes.length) return new CharCodes(text.length).of(text);
    if (text.length > FEW_CODES && IS_LITTLE_ENDIAN) this.#bytes.write(text, 'utf16le');
    else for (let at = 0; at < text.length; at++) codes[at] = text.charCodeAt(at);
    return codes;
  }
}
