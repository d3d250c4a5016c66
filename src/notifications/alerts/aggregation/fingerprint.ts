import { createHash } from 'node:crypto';
import type { Alert } from '../../../model/notifications/alert.ts';
import { normalise } from './normalise.ts';

export interface FingerprintOptions {
  readonly stackDepth: number;
  /** They run before the built-in rules. */
  readonly normalizers: readonly ((text: string) => string)[];
}

export const DEFAULT_STACK_DEPTH = 3;

const PYTHON_FRAME = /^File ".*, line \d/;
const FRAME = /^at |^[^@\s]*@\S*:\d+$|^\S+\.(?:go|rb|php|rs):\d/;

/** The class of the error and the innermost frames. Line numbers stay: they tell two throws apart. */
function originOf(stack: string, depth: number): string[] {
  if (depth === 0) return [];
  const lines = stack
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const python = lines.filter((line) => PYTHON_FRAME.test(line)).reverse();
  const frames = python.length > 0 ? python : lines.filter((line) => FRAME.test(line));
  if (frames.length === 0) return lines.slice(0, depth).map(normalise);
  const kind = /^[A-Za-z][\w.$]*(?=:|$| \[)/.exec(lines.at(python.length > 0 ? -1 : 0) ?? '');
  const top = frames.slice(0, depth).map((frame) => frame.replace(/0x[0-9a-f]+/gi, '#'));
  return [kind?.[0] ?? '', ...top];
}

export function shortHashOf(parts: unknown): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

/**
 * The level is included, so that a warning never holds back the same error when it turns critical.
 */
export function alertFingerprintOf(alert: Alert, options: FingerprintOptions, tenant = ''): string {
  const { level, title, message, stack = '', service, environment } = alert;
  const custom = (text: string): string =>
    options.normalizers.reduce((result, normalizer) => normalizer(result), text);
  const words = [title, message].map((text) => normalise(custom(text)));
  const origin = originOf(custom(stack), options.stackDepth);
  return shortHashOf([tenant, service, environment, level, words, origin]);
}
