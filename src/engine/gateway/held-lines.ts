import type { Json } from '../../base/json.ts';
import type { TextMasker } from '../../model/gateway/gateway.ts';
import { LIMITS } from '../../model/limits.ts';
import { replaceDelta, startsNextCall, type TextDelta } from './model-streams.ts';

interface HeldLine {
  readonly size: number;
  readonly render: () => string;
  /** The texts whose latest piece is in this line. */
  readonly open: Set<StreamedText>;
}

interface StreamedText {
  readonly latest: TextDelta;
  readonly masker: TextMasker;
  /** Gives the latest piece its masked content, followed by `rest`. */
  settle(rest: string): void;
}

/**
 * Masks the texts that run through the events of a stream. The end of a text may yet become part of
 * a finding, so it moves to a later piece. The line with the latest piece therefore waits, and so
 * do those after it: if no other piece comes, that one takes all that is left.
 */
export class HeldLines {
  readonly #lines: HeldLine[] = [];
  readonly #texts = new Map<string, StreamedText>();
  #size = 0;

  get isHolding(): boolean {
    return this.#lines.length > 0;
  }

  /** Each of these gives the part of the stream that need wait no longer. */
  add(text: string): string {
    if (!this.isHolding) return text;
    return this.#enqueue({ size: text.length, render: () => text, open: new Set() });
  }

  addEvent(
    prefix: string,
    json: string,
    pieces: readonly TextDelta[],
    maskerFor: (piece: TextDelta) => TextMasker,
  ): string {
    const event = JSON.parse(json) as Json;
    const open = new Set<StreamedText>();
    for (const piece of pieces) {
      const masker = this.#continueText(piece) ?? maskerFor(piece);
      const content = masker.push(piece.content);
      const text: StreamedText = {
        latest: piece,
        masker,
        settle(rest) {
          replaceDelta(event, piece, content + rest);
          open.delete(text);
        },
      };
      open.add(text);
      this.#texts.set(piece.textId, text);
    }
    return this.#enqueue({ size: json.length, render: () => prefix + JSON.stringify(event), open });
  }

  /** Takes every text to have ended. */
  end(): string {
    return this.#release(-1);
  }

  /** What this frees comes with the next line. */
  endWhere(isEnded: (latest: TextDelta) => boolean): void {
    for (const text of this.#texts.values()) if (isEnded(text.latest)) this.#finish(text);
  }

  /** The masker of the text that a piece continues, if it continues one. */
  #continueText(piece: TextDelta): TextMasker | undefined {
    const earlier = this.#texts.get(piece.textId);
    if (earlier && startsNextCall(earlier.latest, piece)) {
      this.#finish(earlier);
      return undefined;
    }
    earlier?.settle('');
    return earlier?.masker;
  }

  #finish(text: StreamedText): void {
    text.settle(text.masker.end());
    this.#texts.delete(text.latest.textId);
  }

  #enqueue(line: HeldLine): string {
    this.#lines.push(line);
    this.#size += line.size;
    return this.#release(LIMITS.gatewayEventCharacters);
  }

  /** A text has ended once more than `patience` characters have followed its latest piece. */
  #release(maxHeld: number): string {
    let released = '';
    let count = 0;
    for (const { size, render, open } of this.#lines) {
      if (open.size > 0 && this.#size - size <= maxHeld) break;
      for (const text of open) this.#finish(text);
      released += render();
      this.#size -= size;
      count++;
    }
    this.#lines.splice(0, count);
    return released;
  }
}
