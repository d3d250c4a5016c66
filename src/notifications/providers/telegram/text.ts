import { htmlDialect } from '../markup/html.ts';
import { type Dialect, END, fitMarkup, type Piece, type Span } from '../markup/pieces.ts';
import { LEGACY_MARKDOWN, MARKDOWN_V2 } from './markdown.ts';

const BARE_TAGS = 'b strong i em u ins s strike del pre tg-spoiler'.split(' ');

const HTML = htmlDialect({
  ...Object.fromEntries(BARE_TAGS.map((name) => [name, {}])),
  a: { attributes: { href: /\S/ }, required: 'href' },
  code: { attributes: { class: /^language-/ } },
  span: { attributes: { class: /^tg-spoiler$/ }, required: 'class' },
  blockquote: { attributes: { expandable: /^/ } },
  'tg-emoji': { attributes: { 'emoji-id': /^[1-9]\d{0,18}$/ }, required: 'emoji-id' },
});

export interface ParseMode {
  readonly dialect: Dialect;
  /** The `parse_mode` of what the dialect writes. */
  readonly sentAs?: string;
}

const PLAIN: ParseMode = { dialect: { read: (text) => [text], escape: (text) => text } };

const MODES = new Map<string, ParseMode>([
  ['none', PLAIN],
  ['html', { dialect: HTML, sentAs: 'HTML' }],
  ['markdownv2', { dialect: MARKDOWN_V2, sentAs: 'MarkdownV2' }],
  ['markdown', { dialect: LEGACY_MARKDOWN, sentAs: 'MarkdownV2' }],
]);

export const modeNamed = (name = 'none'): ParseMode | undefined => MODES.get(name.toLowerCase());

const LIMITS = { visible: 4096, source: 32_768, sourceUnit: 'bytes' } as const;

/** An `@` in the path of a URL or in an address is no mention, and must stay as it is. */
const URL_OR_MENTION = /https?:\/\/[\w.-]{4,253}\/[\w/@.~%-]*|(?<![\p{L}\p{N}_])@(?![ \n])/gu;

/** Telegram has no switch for mentions, so an invisible word joiner follows the `@`. */
function withoutMentions(pieces: readonly Piece[]): Piece[] {
  const open: Span[] = [];
  return pieces.map((piece) => {
    if (piece === END) open.pop();
    else if (typeof piece !== 'string') open.push(piece);
    else if (!open.some(({ isCode }) => isCode)) {
      return piece.replace(URL_OR_MENTION, (found) => (found === '@' ? '@\u2060' : found));
    }
    return piece;
  });
}

/** Text that Telegram accepts, in which only `mentions` notify. They go first, to outlast a cut. */
export function telegramText(
  text: string,
  { dialect }: ParseMode,
  mentions: readonly string[],
): string {
  const heading = mentions.length > 0 ? `${mentions.join(' ')}\n` : '';
  return fitMarkup([heading, ...withoutMentions(dialect.read(text))], dialect, LIMITS);
}
