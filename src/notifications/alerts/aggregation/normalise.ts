import { STATUS_CODES } from 'node:http';

// Every repetition here is bounded or cannot fail, so the time is linear in the text.

const PLACEHOLDER = '#';
const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}';
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? )?';
const HEX = '[0-9a-fA-F]';

/** Values that are made of several words. */
const COMPOUND = new RegExp(
  [
    `${HEX}{8}(?:-${HEX}{4}){3}-${HEX}{12}`,
    String.raw`\b\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?:Z|[+-]\d\d:?\d\d)?)?`,
    String.raw`\b${WEEKDAY}(?:\d\d? ${MONTH}|${MONTH} {1,2}\d\d?,?)(?: \d{4})?\b`,
    String.raw`\b(?:${HEX}{1,4}:){5,7}${HEX}{1,4}\b`,
    String.raw`\b(?:${HEX}{1,4}:){1,6}(?::${HEX}{1,4}){1,6}\b`,
    String.raw`(?<![\w.:])\d\d?:\d\d(?::\d\d(?:\.\d{1,9})?)?(?: ?[AP]M)?\b`,
    String.raw`(?<![\w.+-])[\w.+-]{1,64}@[a-zA-Z][\w-]{0,62}(?:\.[a-zA-Z][\w-]{0,62}){1,8}`,
  ].join('|'),
  'g',
);
const WORD = /(?:(?<![\w#-])-(?=\d))?[A-Za-z0-9]+(?:(?<=\d)[.,]\d[A-Za-z0-9]*)*/g;

const NAMES_A_CODE =
  /(?:status|http(?:\/[\d.]{1,3})?|(?<!(?:zip|postal|promo|coupon|verification)[ _]?)code|errno|sqlstate|signal|exit(?:ed)?(?: with)?|error|err)["']?[ :=(["']{0,4}$/i;
const NAMES_A_STATUS =
  /(?:\b(?:returned|responded|response|answered|replied|got|received|failed|with)(?: an?)?[ :(]{1,3}|(?:->|=>) ?|\b(?:GET|POST|PUT|PATCH|DELETE|HEAD) \S{1,80} )$/i;
const COUNTS_SOMETHING = /^ ?(?:%|ms\b|[kmg]i?b\b|of\b|[a-z]{2,20}s\b)/i;
const HOST =
  /(?:[\]#]|\.[a-z]{3,20}|\.io|\d\.\d{1,3}|localhost|(?:\/\/|ECONN[A-Z]{1,9} )[\w.-]{1,63}):$|\bport[ :=]{1,2}$/i;
const ENDS_A_LABEL = /(?<!id|user|order|line|row|job|key|count|size|length|total|amount|found): $/i;
const FIRST_EPHEMERAL_PORT = 32_768;
const VENDOR = /\b(?:ORA|PLS|TNS|CVE|ERR|SQL)[-_]$/;
const VENDOR_CODE = /^(?:E|P|TS|CS|ERR|SQL|PGRST|AADSTS)\d{3,7}$/;
const TECHNICAL =
  /^(?:s3|ec2|k8s|i18n|[23]fa|[45]xx|[hv]\d\d?|p\d\d|x509|(?:sha|md|utf|base|ipv|http|tlsv?|sslv?|oauth|u?int|float|aes|[rhe]s)[\d.]{1,3})$/i;

/** Whether a number says what went wrong, as a status, an exit code or a service's port does. */
function isMeaningful(word: string, before: string, after: string): boolean {
  if (word.length <= 6 && (NAMES_A_CODE.test(before) || VENDOR.test(before))) return true;
  if (/^0x[8c][0-9a-f]{7}$/i.test(word)) return NAMES_A_CODE.test(before);
  if (!/^\d{2,5}$/.test(word)) return false;
  if (HOST.test(before)) return Number(word) < FIRST_EPHEMERAL_PORT;
  const phrase = STATUS_CODES[word];
  if (!phrase) return false;
  // "Order 404 not found" is about an order, so the phrase counts only as HTTP writes it.
  if (after.replace(/^[ :(-]{1,3}/, '').startsWith(phrase)) return true;
  if (
    /^ (?:error|response|status|from)\b/i.test(after) &&
    !/\b(?:id|user|order|row|job) $/i.test(before)
  )
    return true;
  if (after === '' && Number(word) >= 400 && ENDS_A_LABEL.test(before)) return true;
  return NAMES_A_STATUS.test(before) && !COUNTS_SOMETHING.test(after);
}

function isRandomLetters(word: string): boolean {
  if (/^(?:[a-f]{8,}|[A-F]{8,})$/.test(word)) return true;
  // Names in camel case have no two capitals in a row.
  return (
    word.length >= 12 &&
    /[A-Z]{2}/.test(word) &&
    (word.match(/[a-z][A-Z]/g)?.length ?? 0) * 4 > word.length
  );
}

function normaliseWord(word: string, at: number, text: string): string {
  if (!/\d/.test(word)) return isRandomLetters(word) ? PLACEHOLDER : word;
  if (TECHNICAL.test(word) || VENDOR_CODE.test(word)) return word;
  const end = at + word.length;
  if (isMeaningful(word, text.slice(Math.max(0, at - 96), at), text.slice(end, end + 40))) {
    return word;
  }
  // A name with a number in it, such as `S3UploadError`, as against an id.
  if (/^[A-Za-z]{1,24}\d{1,3}(?:[A-Z][a-z]{2,24}){1,8}$/.test(word)) return word;
  const stem = /^(?:[a-z]{3,24}|[A-Z][a-z]{2,24})(?=\d+$)/.exec(word)?.[0];
  return stem && /[g-z]/i.test(stem) ? stem + PLACEHOLDER : PLACEHOLDER;
}

/** Takes out what differs between occurrences of one error. */
export function normalise(text: string): string {
  return text
    .replace(COMPOUND, PLACEHOLDER)
    .replace(WORD, normaliseWord)
    .replace(/\s+/g, ' ')
    .trim();
}
