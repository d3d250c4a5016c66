import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';
import { type Json, nestsDeeperThan } from '../../base/json.ts';
import { formatCount } from '../../base/text.ts';
import { CelError } from '../../cel/error.ts';
import type { Body, WholeAnswer } from '../../model/gateway/gateway.ts';
import { LIMITS } from '../../model/limits.ts';
import { hasMoreValuesThan } from '../../model/validation/json-values.ts';
import type { Escaping } from './escaped-text.ts';
import { hasRepeatedKey } from './json-text.ts';

/** A body as policies read it. */
export interface BodyContent {
  readonly text: string;
  readonly value: Json;
  readonly isJson: boolean;
  readonly escaping?: Escaping | undefined;
  /** An upstream may find fields in it that are not in `value`. */
  readonly hidesFields?: boolean;
  /** Why it cannot be read. Every policy that reads or changes it faults with this. */
  readonly fault?: CelError;
}

export const NO_CONTENT: BodyContent = { text: '', value: null, isJson: false };

/** An event stream that the masks have seen. For any other policy it cannot be read. */
export const MASKED_STREAM: BodyContent = {
  ...NO_CONTENT,
  fault: new CelError(
    'the response body cannot be read: it is an event stream, which can only be masked',
  ),
};

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;
const FORM_TYPE = /^\s*application\/x-www-form-urlencoded/i;
const MULTIPART_TYPE = /^\s*multipart\//i;
const CHARSETS = /;\s*charset\s*=\s*"?([^\s";]+)/gi;
/** In these, the bytes of ASCII mean what they do in UTF-8. */
const READABLE_CHARSETS = /^(utf-?8|us-ascii|iso-8859-\d+|latin1|windows-125\d)$/i;

export function jsonContent(text: string): BodyContent {
  return { text, value: parseExactJson<Json>(text), isJson: true };
}

export function textContent(text: string): BodyContent {
  return { text, value: text, isJson: false };
}

export function parseBody(body: Body | undefined, type: string, side: string): BodyContent {
  const read = body && (body instanceof Uint8Array ? decodeBody(body, type) : body.unreadable);
  if (typeof read !== 'string') return read ?? NO_CONTENT;
  return { ...NO_CONTENT, fault: new CelError(`the ${side} body cannot be read: ${read}`) };
}

/** Returns the reason if it fails. It detects JSON by content too, since senders pick the type. */
function decodeBody(bytes: Uint8Array, type: string): BodyContent | string {
  if (bytes.length === 0) return NO_CONTENT;
  // If several charsets are named, servers differ on which one applies.
  const charsets = Array.from(type.matchAll(CHARSETS), ([, name = '']) => name);
  const isReadable = charsets.every((name) => READABLE_CHARSETS.test(name));
  const text = isReadable ? attempt(() => UTF8.decode(bytes)) : undefined;
  // UTF-16 with no byte order mark is valid UTF-8, with a zero between the letters.
  if (text === undefined || text.includes('\0')) return 'it is not UTF-8 text';
  const isDeclared = JSON_TYPE.test(type);
  const mayBeJson = isDeclared || /^\s*[{[]/.test(text);
  if (mayBeJson && hasMoreValuesThan(text, LIMITS.requestValues)) {
    return `it has more than the limit of ${formatCount(LIMITS.requestValues)} values`;
  }
  const json = mayBeJson ? attempt(() => jsonContent(text)) : undefined;
  if (!json) return isDeclared ? 'it is not valid JSON' : nonJsonContent(text, type);
  if (nestsDeeperThan(json.value, LIMITS.nesting)) {
    return `it is nested deeper than the limit of ${LIMITS.nesting} levels`;
  }
  if (hasRepeatedKey(text)) return 'an object in it has the same key twice';
  return FORM_TYPE.test(type) && text.includes('=') ? { ...json, hidesFields: true } : json;
}

/** Many servers take a form for an object, and some stop reading JSON at the end of the first value. */
function nonJsonContent(text: string, type: string): BodyContent {
  const hidesFields = FORM_TYPE.test(type) || MULTIPART_TYPE.test(type) || /^\s*\{/.test(text);
  return { ...textContent(text), escaping: escapingOf(text.trim(), type), hidesFields };
}

function escapingOf(text: string, type: string): Escaping | undefined {
  // curl gives this type to any text.
  if (FORM_TYPE.test(type) && text.includes('=') && !/\s/.test(text)) return 'form';
  const isJson = (line: string): boolean => !line.trim() || !!attempt(() => jsonContent(line));
  return /^[{[]/.test(text) && text.split('\n').every(isJson) ? 'json_lines' : undefined;
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Encodes a body that is written in a document: a string is text, and anything else is JSON. */
export function encodeBody(
  headers: WholeAnswer['headers'],
  body: Json | undefined,
): Omit<WholeAnswer, 'status'> {
  if (body === undefined) return { headers, body: new Uint8Array() };
  const [type, text] =
    typeof body === 'string'
      ? ['text/plain', body]
      : ['application/json', stringifyExactJson(body)];
  return {
    headers: { 'content-type': `${type}; charset=utf-8`, ...headers },
    body: Buffer.from(text),
  };
}
