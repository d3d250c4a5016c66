import { RE2JS } from 're2js';
import { messageOf } from '../base/errors.ts';
import type { Problem } from '../model/diagnostic.ts';

/** Compiles an RE2 pattern, or says why it is not one. */
export function compileRegex(pattern: string): RE2JS | string {
  try {
    return RE2JS.compile(pattern);
  } catch (error) {
    return messageOf(error).replace('error parsing regexp: ', '');
  }
}

function helpFor(pattern: string): string {
  if (/\(\?<?[=!]/.test(pattern)) {
    return 'RE2 has no lookahead or lookbehind; combine two matches with && or !';
  }
  if (/\\([1-9]|k<)/.test(pattern)) return 'RE2 has no backreferences; spell out the alternatives';
  if (/\{\d*,?\d{4,}/.test(pattern)) return 'RE2 repeats at most 1,000 times; use size() instead';
  return 'put a backslash before a literal symbol; see https://github.com/google/re2/wiki/Syntax';
}

export function regexProblem(pattern: string): Problem | undefined {
  const reason = compileRegex(pattern);
  if (typeof reason !== 'string') return undefined;
  const message = `invalid RE2 pattern: ${reason.replace(/\s+/g, ' ').slice(0, 160)}`;
  return { code: 'invalid-regex', message, help: helpFor(pattern) };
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
