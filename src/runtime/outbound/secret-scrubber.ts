import { SECRET_PLACEHOLDER } from './secret.ts';

/** A shorter part of a URL, such as `/hook`, is as likely to be ordinary text. */
const SHORTEST_PART = 8;

/** Takes known secrets out of text that others wrote, such as the error of an HTTP client. */
export class SecretScrubber {
  readonly #spellings = new Set<string>();

  /** Nothing is forgotten: a call that began under an earlier snapshot can still fail. */
  add(value: string): void {
    for (const text of [value, ...partsOfUrl(value)].filter(Boolean)) {
      const bytes = Buffer.from(text);
      this.#spellings
        .add(text)
        .add(JSON.stringify(text).slice(1, -1))
        .add(encodeURIComponent(bytes.toString()))
        .add(new URLSearchParams({ '': text }).toString().slice(1))
        .add(bytes.toString('base64').replace(/=+$/, ''));
    }
  }

  /** Finds every match before replacing any, so that secrets that overlap leave no remainder. */
  scrub(text: string): string {
    const spans: [start: number, end: number][] = [];
    for (const spelling of this.#spellings) {
      for (let at = text.indexOf(spelling); at >= 0; at = text.indexOf(spelling, at + 1)) {
        spans.push([at, at + spelling.length]);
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

/** Of a webhook's URL, a server's answer often repeats only the path. */
function partsOfUrl(value: string): string[] {
  if (!/^\w+:\/\//.test(value) || !URL.canParse(value)) return [];
  const { href, pathname, password, searchParams } = new URL(value);
  const parts = [href, pathname, password, ...searchParams.values()];
  return parts.filter((part) => part.length >= SHORTEST_PART);
}
