import { SECRET_PLACEHOLDER } from './secret.ts';

/** A shorter part of a URL, such as `/hook`, is as likely to be ordinary text. */
const MIN_URL_PART_LENGTH = 8;

/** Takes known secrets out of text that others wrote, such as the error of an HTTP client. */
export class SecretScrubber {
  readonly #encodings = new Set<string>();

  /**
   * Secrets are never removed: a call that began under an earlier snapshot can still fail and quote
   * one.
   */
  add(value: string): void {
    for (const text of [value, ...partsOfUrl(value)].filter(Boolean)) {
      const bytes = Buffer.from(text);
      this.#encodings
        .add(text)
        .add(JSON.stringify(text).slice(1, -1))
        .add(encodeURIComponent(bytes.toString()))
        .add(new URLSearchParams({ '': text }).toString().slice(1))
        .add(bytes.toString('base64').replace(/=+$/, ''));
    }
  }

  /** Each spelling of each secret. */
  get encodings(): string[] {
    return [...this.#encodings];
  }

  /** Finds every match before replacing any, so that secrets that overlap leave no remainder. */
  scrub(text: string): string {
    const spans: [start: number, end: number][] = [];
    for (const encoded of this.#encodings) {
      for (let at = text.indexOf(encoded); at >= 0; at = text.indexOf(encoded, at + 1)) {
        spans.push([at, at + encoded.length]);
      }
    }
    let [scrubbed, done] = ['', 0];
    for (const [start, end] of spans.sort(([left], [right]) => left - right)) {
      if (start >= done) scrubbed += text.slice(done, start) + SECRET_PLACEHOLDER;
      done = Math.max(done, end);
    }
    return scrubbed + text.slice(done);
  }
}

/** An error response often quotes only part of a secret URL, such as its path. */
function partsOfUrl(value: string): string[] {
  if (!/^\w+:\/\//.test(value) || !URL.canParse(value)) return [];
  const { href, pathname, password, searchParams } = new URL(value);
  const parts = [href, pathname, password, ...searchParams.values()];
  return parts.filter((part) => part.length >= MIN_URL_PART_LENGTH);
}
