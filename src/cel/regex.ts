import { RE2JS } from 're2js';
import { messageOf } from '../base/errors.ts';
import type { Problem } from '../model/diagnostic.ts';
import { COST_EXCEEDED, spend } from './cost.ts';
import { CelError } from './error.ts';
import type { Frame } from './frame.ts';

/** Compiles an RE2 pattern, or says why it is not one. */
export function compileRegex(pattern: string): RE2JS | string {
  try {
    return RE2JS.compile(pattern);
  } catch (error) {
    return messageOf(error).replace('error parsing regexp: ', '');
  }
}

/** With `[.]` for a dot, which needs no escape in YAML or CEL. */
function globAsPattern(glob: string, isWhole: boolean): string {
  const body = glob
    .replace(/\./g, '[.]')
    .replace(/\?/g, '.')
    .replace(/\{([^{}]*)\}/g, (_, options: string) => `(?:${options.replaceAll(',', '|')})`);
  if (!isWhole) return body.replace(/\*+/g, '[^[:space:]]*');
  return `^${body.replace(/\*\*\/\*|\*+/g, '.*')}$`.replace(/^\^\.\*(?!\$)|(?<!\^)\.\*\$$/g, '');
}

function helpFor(pattern: string, isWhole: boolean): string {
  if (/^\*|\*\*/.test(pattern) && /^[\w .*?/:@{},~-]{1,200}$/.test(pattern)) {
    return `this is a glob, and a regular expression is needed: write ${globAsPattern(pattern, isWhole)}`;
  }
  if (/\(\?<?[=!]/.test(pattern)) {
    return 'RE2 has no lookahead or lookbehind; combine two matches with && or !';
  }
  if (/\\([1-9]|k<)/.test(pattern)) return 'RE2 has no backreferences; spell out the alternatives';
  if (/\{\d*,?\d{4,}/.test(pattern)) return 'RE2 repeats at most 1,000 times; use size() instead';
  return 'put a backslash before a literal symbol; see https://github.com/google/re2/wiki/Syntax';
}

/** `isWhole` is false where the pattern picks parts out of a longer text. */
export function regexProblem(pattern: string, isWhole = true): Problem | undefined {
  const reason = compileRegex(pattern);
  if (typeof reason !== 'string') return undefined;
  const message = `invalid RE2 pattern: ${reason.replace(/\s+/g, ' ').slice(0, 160)}`;
  return { code: 'invalid-regex', message, help: helpFor(pattern, isWhole) };
}

const MAX_CACHED_PATTERNS = 32;
const MAX_CACHED_PROGRAM_SIZE = 1000;
const cache = new Map<string, RE2JS>();

/** For patterns met at run time, which are often the same few: `patterns.exists(p, s.matches(p))`. */
export function cachedRegex(pattern: string): RE2JS | string {
  const regex = cache.get(pattern) ?? compileRegex(pattern);
  if (typeof regex === 'string' || regex.programSize() > MAX_CACHED_PROGRAM_SIZE) return regex;
  if (cache.size >= MAX_CACHED_PATTERNS && !cache.has(pattern)) cache.clear();
  cache.set(pattern, regex);
  return regex;
}

/** Counted repeats multiply a pattern's program, in RE2 by at most 1,000. */
function compileCost(pattern: string): number {
  let repeats = 1;
  for (const [, least, most] of pattern.matchAll(/\{(\d+)(?:,(\d*))?\}/g)) {
    repeats *= Math.max(1, Number(most || least));
  }
  const classes = pattern.split(/\\p|\(\?\w*i/i).length - 1;
  return 2000 + pattern.length * (200 + 30 * Math.min(repeats, 1000) + 2000 * classes);
}

/** Charges for compiling a pattern at run time, cached or not, so that every node counts alike. */
export function chargedRegex(pattern: string, frame: Frame): RE2JS | CelError {
  if (!spend(frame, compileCost(pattern))) return COST_EXCEEDED;
  const regex = cachedRegex(pattern);
  return typeof regex === 'string' ? new CelError('invalid RE2 pattern') : regex;
}
