import { decodeText } from '../base/encoding.ts';

const COMMENT = /^ *#.*/gm;
/** What may stand before a block on its line: `NAME=`, `"name":`, a list's dash, quotes. */
const LEAD_IN = /^ *(?:- |export |\{ *)?(?:["']?[\w.-]+["']? *[=:])?[ "'`[,]*(?=-----BEGIN )/gm;
const BETWEEN_BLOCKS = /(?<=KEY-----)[ "',]*(?=-----BEGIN )/g;
const WRAPPING = /^ *(?:```|~~~)\w* *$|[\s"'`]/gm;
/** Long lines of base64, and the short one that may end them. */
const BASE64_LINES = /^(?:[ "']*[A-Za-z\d+/=]{16,}[ "']*(?:\n|$))+(?:[A-Za-z\d+/=]+["']? *$)?/gm;
/** Where a file in base64 meets a plain one, if the first had no final line end. */
const JOINT = /(?=-----BEGIN )(?<=[A-Za-z\d+/=]{100})|(?<=KEY-----)(?=[A-Za-z\d+/]{76})/g;

const countBlocks = (text: string): number => text.split('-----BEGIN').length;

/**
 * Files that were joined may differ in encoding, and a comment may be in any code page. A key is
 * ASCII, so it can be read from the bytes whatever surrounds it.
 */
export function decodeKeyFile(bytes: Buffer): string {
  const ascii = bytes.toString('latin1').replaceAll('\0', '');
  try {
    const text = decodeText(bytes);
    return countBlocks(text) < countBlocks(ascii) ? ascii : text;
  } catch {
    return ascii;
  }
}

/** Undoes what editors, shells and secret stores do to a key, and drops `#` comments. */
export function normalisePem(pasted: string): string {
  const text = unwrap(pasted);
  return (
    decodeBase64Keys(text) ?? text.replace(BASE64_LINES, (run) => decodeBase64Keys(run) ?? run)
  );
}

/** Undefined unless the text is whole key files in base64. */
function decodeBase64Keys(text: string): string | undefined {
  const packed = text.replace(WRAPPING, '');
  if (!/^[A-Za-z\d+/=]+$/.test(packed)) return undefined;
  // Each file that was encoded ends at its padding.
  const files = packed.split(/=+/).map((part) => Buffer.from(part, 'base64'));
  const decoded = decodeKeyFile(Buffer.concat(files));
  return /-----BEGIN |^ssh-/.test(decoded) ? `${unwrap(decoded)}\n` : undefined;
}

function unwrap(pasted: string): string {
  return (
    pasted
      .replace(/\r\n?/g, '\n')
      // Byte-order marks, no-break spaces, curly quotes and the like.
      .replace(/[^!-~\n]+/g, ' ')
      // Before the escapes are read, so that a key on one line is commented out whole.
      .replace(COMMENT, '')
      .replace(/\\+[rn]/g, '\n')
      .replace(/\\u002b/gi, '+')
      .replace(COMMENT, '')
      .replace(JOINT, '\n')
      .replace(BETWEEN_BLOCKS, '\n')
      .replace(LEAD_IN, '')
  );
}
