import { matchesAt } from '../detector.ts';
import { isFieldName, nameUnder, VALUE_KEY } from './labels.ts';
import { contentOf, type Progress, type QuietUntil, type Region } from './region.ts';

interface Frame {
  readonly isObject: boolean;
  readonly name: string;
  /** Undefined while an object waits for a key. */
  key: string | undefined;
  /** What an earlier member says that `value` is, as in `{"name": "phone", "value": …}`. */
  tag: string;
  /** Until it has proved to be more than `FLAT_MEMBERS`. */
  mayBeFlat: boolean;
}

export type OnRegion = (region: Region, isKey: boolean) => void;

export const JSON_NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const BARE_VALUE = new RegExp(
  String.raw`(?:(${JSON_NUMBER})|true|false|null)(?=[ \t]*(?:[,\]}\r\n]|$))`,
  'y',
);
const GAP = String.raw`[ \t\r\n]*`;
const STRING = String.raw`"[^"\\\n]*(?:\\.[^"\\\n]*){0,64}"`;
const SCALAR = `(?:${STRING}|${JSON_NUMBER}|true|false|null)${GAP}`;
const LIST = String.raw`\[${GAP}(?:${SCALAR}(?:,${GAP}|(?=\]))){0,64}\]${GAP}`;
/** The rest of an object with no other in it, up to its brace. */
const FLAT_MEMBERS = new RegExp(
  String.raw`(?:${STRING}${GAP}:${GAP}(?:${SCALAR}|${LIST})(?:,${GAP}|(?=\}))){1,64}(?=\})`,
  'y',
);
const UNFINISHED_BARE_VALUE = /[\w.+-]*[ \t]*$/y;
const PLACEHOLDER_START = /\[[A-Z]/y;
const STRING_STOP = /["\\\n]/g;
const SHORT_STRING = 16;
const NAMING_KEY = /^(?:name|key|label|field)$/i;
const TYPING_KEY = /^(?:type|system|kind)$/i;
const MAX_TAG_LENGTH = 96;
const MAX_DEPTH = 1000;

const isSeparator = (one: string): boolean =>
  one === ',' || one === ':' || one === ' ' || one === '\n' || one === '\t' || one === '\r';

/** Where the content of a string ends: at a quote, at a line break, or with the text. */
export function endOfString(text: string, from: number): number {
  // Most strings are shorter than what a search costs to start.
  const near = Math.min(from + SHORT_STRING, text.length);
  let start = from;
  for (; start < near; start++) {
    const one = text[start];
    if (one === '"' || one === '\n') return start;
    if (one === '\\') break;
  }
  STRING_STOP.lastIndex = start;
  while (STRING_STOP.test(text)) {
    const at = STRING_STOP.lastIndex - 1;
    if (text[at] !== '\\') return at;
    if (text[at + 1] !== '\n') STRING_STOP.lastIndex++;
  }
  return text.length;
}

/**
 * Reads one JSON value from left to right, in as many steps as the text arrives in. It stops at the
 * first thing that is not JSON, so what is cut short or only half JSON is read as far as it goes.
 */
export class JsonReader {
  readonly #frames: Frame[] = [];
  readonly #rootName: string;
  #nextBrace = -1;

  /** With `inObject`, it starts at a key, as in a few lines from the middle of a file. */
  constructor(name: string, inObject = false) {
    this.#rootName = name;
    if (inObject) this.#open(true);
  }

  /** The keys that lead to the value being read. */
  get keys(): string[] {
    return this.#frames.filter(({ isObject }) => isObject).map(({ key }) => key ?? '');
  }

  /** The name of the value that is due. After reading has stopped, that is the text that follows. */
  get name(): string {
    const frame = this.#frames.at(-1);
    if (!frame?.isObject) return frame?.name ?? this.#rootName;
    const { name, key, tag } = frame;
    if (key === undefined) return '';
    const isTagged = tag !== '' && (VALUE_KEY.test(key) || key === 'number' || key === 'code');
    return nameUnder(isTagged ? tag : name, key);
  }

  get isInside(): boolean {
    return this.#frames.length > 0;
  }

  read(
    text: string,
    from: number,
    isFinal: boolean,
    onRegion: OnRegion,
    quietUntil?: QuietUntil,
  ): Progress {
    for (let at = from; at < text.length; ) {
      const first = text[at] as string;
      const frame = this.#frames.at(-1);
      if (isSeparator(first)) {
        if (first === ',' && frame) frame.key = undefined;
        at++;
        continue;
      }
      if (first === '{' || first === '[') {
        if (at + 1 === text.length && !isFinal) return { end: at, isWaiting: true };
        if (this.#frames.length === MAX_DEPTH || matchesAt(PLACEHOLDER_START, text, at))
          return { end: at, isWaiting: false };
        this.#open(first === '{');
        at++;
        continue;
      }
      if (quietUntil && frame && this.#isQuietRest(text, at, frame, quietUntil)) {
        at = FLAT_MEMBERS.lastIndex;
        continue;
      }
      const end =
        first === '}' || first === ']'
          ? this.#close(at)
          : first === '"'
            ? this.#readString(text, at, isFinal, onRegion)
            : this.#readBare(text, at, isFinal, onRegion);
      if (typeof end !== 'number') return { end: at, isWaiting: end === 'wait' };
      if (!this.isInside) return { end, isWaiting: false };
      at = end;
    }
    return { end: text.length, isWaiting: !isFinal };
  }

  /** Whether what is left of an object can be passed over, which one pattern does far sooner. */
  #isQuietRest(text: string, at: number, frame: Frame, quietUntil: QuietUntil): boolean {
    const { mayBeFlat, key, tag, name } = frame;
    if (!mayBeFlat || key !== undefined || tag !== '' || this.#frames.length === MAX_DEPTH)
      return false;
    if (this.#nextBrace < at) {
      const brace = text.indexOf('}', at);
      this.#nextBrace = brace < 0 ? text.length : brace;
    }
    const end = quietUntil(at, name);
    if (end < this.#nextBrace) return false;
    frame.mayBeFlat = false;
    return matchesAt(FLAT_MEMBERS, text, at) && FLAT_MEMBERS.lastIndex <= end;
  }

  #open(isObject: boolean): void {
    this.#frames.push({ isObject, name: this.name, key: undefined, tag: '', mayBeFlat: isObject });
  }

  #close(at: number): number {
    this.#frames.pop();
    this.#endValue();
    return at + 1;
  }

  #endValue(): void {
    const frame = this.#frames.at(-1);
    if (frame) frame.key = undefined;
  }

  #readString(text: string, at: number, isFinal: boolean, onRegion: OnRegion): Step {
    const end = endOfString(text, at + 1);
    if (end === text.length && !isFinal) return 'wait';
    if (text[end] === '\n') return 'stop';
    const frame = this.#frames.at(-1);
    const region: Region = { type: 'string', start: at + 1, end, name: this.name };
    const isKey = frame?.isObject === true && frame.key === undefined;
    onRegion(region, isKey);
    if (isKey) frame.key = contentOf(text, region).text;
    else {
      if (frame?.key && end - at <= MAX_TAG_LENGTH) noteTag(frame, text.slice(at + 1, end));
      this.#endValue();
    }
    return Math.min(end + 1, text.length);
  }

  #readBare(text: string, at: number, isFinal: boolean, onRegion: OnRegion): Step {
    const frame = this.#frames.at(-1);
    if (frame?.isObject && frame.key === undefined) return 'stop';
    if (!isFinal && matchesAt(UNFINISHED_BARE_VALUE, text, at)) return 'wait';
    BARE_VALUE.lastIndex = at;
    const match = BARE_VALUE.exec(text);
    if (!match) return 'stop';
    const end = BARE_VALUE.lastIndex;
    if (match[1]) onRegion({ type: 'number', start: at, end, name: this.name }, false);
    this.#endValue();
    return end;
  }
}

/** The end of a token, or why none was read. */
type Step = number | 'wait' | 'stop';

function noteTag(frame: Frame, value: string): void {
  const { key = '' } = frame;
  const isNaming = NAMING_KEY.test(key);
  if (!isNaming && !TYPING_KEY.test(key)) return;
  // FHIR names a system by a URL.
  const tag = value.slice(value.lastIndexOf('/') + 1);
  if (isNaming || isFieldName(tag)) frame.tag = tag;
}
