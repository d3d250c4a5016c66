import type { PiiScanner } from './scanner.ts';
import { maskSpans } from './spans.ts';

const isLowSurrogate = (code: number): boolean => code >= 0xdc00 && code <= 0xdfff;

/**
 * Masks a text that arrives in chunks. It holds back the scanner's reach, since that may yet become
 * part of a finding. With an infinite reach that is everything, so the caller must limit the size.
 */
export class StreamMasker {
  readonly #scanner: PiiScanner;
  /** The unmasked end of the text that was already returned, kept as context. */
  #behind = '';
  #held = '';

  constructor(scanner: PiiScanner) {
    this.#scanner = scanner;
  }

  /** Gives the masked text that no later chunk can change, which may be none. */
  push(chunk: string): string {
    this.#held += chunk;
    const { reach } = this.#scanner;
    // Chunks are batched, or each tiny one would cost a scan of everything held back.
    return this.#held.length < reach * 1.25 ? '' : this.#release(reach);
  }

  end(): string {
    return this.#release(0);
  }

  #release(keep: number): string {
    const from = this.#behind.length;
    const text = this.#behind + this.#held;
    let cut = text.length - keep;
    if (cut > from && isLowSurrogate(text.charCodeAt(cut))) cut--;
    const spans = this.#scanner.find(text).filter(({ start, end }) => end > from && start < cut);
    const last = spans.at(-1);
    cut = Math.max(cut, last?.end ?? 0);
    this.#held = text.slice(cut);
    this.#behind = text.slice(Math.max(0, cut - this.#scanner.reach), cut);
    const shifted = spans.map(({ kind, start, end }) => ({
      kind,
      start: Math.max(0, start - from),
      end: end - from,
    }));
    return maskSpans(text.slice(from, cut), shifted);
  }
}
