import {
  type Dialect,
  END,
  isUserLink,
  MAX_SOURCE_LENGTH,
  NO_SPAN,
  type Piece,
  type Span,
} from './pieces.ts';

const TAG = /<br ?\/?>\n?|<(\/?)([a-z][a-z-]*)(\s(?:[^<>"']|"[^<"]*"|'[^<']*')*)?>/gi;
const ENTITY = /&(?:#(\d{1,7})|#x([\da-f]{1,6})|(amp|lt|gt|quot|apos|nbsp));/gi;
const NAMED: Readonly<Record<string, string>> = {
  amp: '&',
  lt: '<',
  gt: '>',
  quot: '"',
  apos: "'",
  nbsp: '\u00a0',
};
const MAX_DEPTH = 20;

const escapeText = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

function decode(text: string): string {
  return text.replace(ENTITY, (whole, decimal?: string, hex?: string, name?: string) => {
    if (name) return NAMED[name.toLowerCase()] ?? whole;
    const point = decimal ? Number(decimal) : Number.parseInt(hex ?? '', 16);
    return point > 0 && point <= 0x10ffff ? String.fromCodePoint(point) : whole;
  });
}

function attributesIn(text: string): Map<string, string> {
  const found = text.matchAll(/([\w-]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+)))?/g);
  return new Map(
    [...found].map(([, name = '', double, single, bare]) => [
      name.toLowerCase(),
      decode(double ?? single ?? bare ?? ''),
    ]),
  );
}

/** The attributes that a tag keeps, with the values they may have. `required` must be there. */
export interface TagRule {
  readonly attributes?: Readonly<Record<string, RegExp>>;
  readonly required?: string;
}

function spanOf(name: string, written: string, { attributes = {}, required }: TagRule): Span {
  const kept = [...attributesIn(written)].filter(
    ([key, value]) =>
      Object.hasOwn(attributes, key) && attributes[key]?.test(value) && !isUserLink(value),
  );
  if (required && !kept.some(([key]) => key === required)) return NO_SPAN;
  const listed = kept.map(([key, value]) =>
    value ? ` ${key}="${escapeText(value).replaceAll('"', '&quot;')}"` : ` ${key}`,
  );
  const isCode = name === 'code' || name === 'pre';
  return { open: `<${name}${listed.join('')}>`, close: `</${name}>`, isCode };
}

/** The HTML of a service that knows only these tags. Any other tag is text. */
export function htmlDialect(tags: Readonly<Record<string, TagRule>>): Dialect {
  const rules = new Map(Object.entries(tags));
  function read(whole: string): Piece[] {
    const source = whole.slice(0, MAX_SOURCE_LENGTH);
    const pieces: Piece[] = [];
    const open: string[] = [];
    let done = 0;
    for (const { 0: tag, 1: slash, 2: written, 3: attributes, index } of source.matchAll(TAG)) {
      const name = written?.toLowerCase() ?? '';
      const rule = rules.get(name);
      const isText = slash ? !open.includes(name) : !rule || open.length === MAX_DEPTH;
      if (name && isText) continue;
      pieces.push(decode(source.slice(done, index)));
      done = index + tag.length;
      if (!rule) pieces.push('\n');
      else if (slash) pieces.push(...open.splice(open.lastIndexOf(name)).map((): Piece => END));
      else {
        pieces.push(spanOf(name, attributes ?? '', rule));
        open.push(name);
      }
    }
    return [...pieces, decode(source.slice(done))];
  }
  return { read, escape: escapeText };
}
