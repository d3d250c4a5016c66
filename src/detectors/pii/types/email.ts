import { type Detector, matchesAt, precededBy } from '../detector.ts';

// Scripts without spaces are kept apart, or an address would take its whole sentence with it.
const SPACED = String.raw`\p{sc=Latin}\p{sc=Greek}\p{sc=Cyrillic}\p{M}`;
const LOCAL = String.raw`(?!(?<=\\)[bfnrtux])[${SPACED}\d_+][${SPACED}\d_+.%'-]{0,63}|[\p{L}\p{M}]{1,32}`;
const LABEL = String.raw`[\p{L}\p{M}\d-]{1,63}`;
const TOP_LEVEL = String.raw`xn--[a-z\d-]{1,24}|[${SPACED}]{2,24}|\p{L}{2,6}`;
/** As in `logo@2x.png` and `react@18.2.0-rc.next`. */
const NOT_A_VERSION = String.raw`(?!\dx\.(?:png|jpe?g|gif|webp|svg)\b|\d{1,4}\.\d{1,4}[.-])`;

/** Also as HTML and Markdown escape it. */
const AT = String.raw`(?:\\?@|&#0?64;|&#x40;)`;
const CLUE = /@|64;(?<=&#0?64;)|40;(?<=&#x40;)/;
/** It starts at the @ and looks back, so a long word costs nothing. */
const ADDRESS = new RegExp(
  String.raw`${AT}${NOT_A_VERSION}(?:${LABEL}\.){1,6}(?:${TOP_LEVEL})`,
  'gu',
);
const LOCAL_PART = new RegExp(`(?<=(${LOCAL}))`, 'uy');

/** A user on a host has the same form: in a URL, after `ssh`, or before a remote path. */
const followsLogin = precededBy(
  String.raw`[a-z]://(?:[^\s/:?#]{0,64}(?:@[^\s/:?#]{1,64})?:[^\s/?#]{0,64})?|\b(?:ssh|sftp)(?: -\w(?: [^\s-]\S{0,40})?){0,3} `,
  '',
);
const REMOTE_PATH = /:(?:[~/]|[\w.-]{1,64}(?:\/|\.git\b))/y;
/** The address is itself the user name of a URL. */
const BEFORE_HOST = /(?::[^\s/@]{0,48})?@/y;
/** As in `getty@tty1.service`. None of these is a top-level domain. */
const FILE_NAME = /\.(?:service|socket|slice|timer|mount|js|ts|json|tgz)$/;
/** What is left of an escape such as `%3C`, which is read without it too. */
const ESCAPED_PUNCTUATION = /(?<=%)(?:2[0-2CF]|3[A-F]|5B|0[AD])/y;

function isMailbox(text: string, start: number, end: number): boolean {
  const value = text.slice(start, end);
  if (value.startsWith('git@') || FILE_NAME.test(value)) return false;
  if (matchesAt(BEFORE_HOST, text, end)) return true;
  return !followsLogin(text, start) && !matchesAt(REMOTE_PATH, text, end);
}

export const emailAddress: Detector = {
  reach: 480,
  clue: CLUE,
  narrowClue: CLUE,
  scan(text, onMatch): void {
    ADDRESS.lastIndex = 0;
    for (let match = ADDRESS.exec(text); match; match = ADDRESS.exec(text)) {
      LOCAL_PART.lastIndex = match.index;
      const local = LOCAL_PART.exec(text)?.[1];
      if (!local) continue;
      let start = match.index - local.length;
      if (local.length > 2 && matchesAt(ESCAPED_PUNCTUATION, text, start)) start += 2;
      if (isMailbox(text, start, ADDRESS.lastIndex)) onMatch(start, ADDRESS.lastIndex);
    }
  },
};
