// How commands print and write files. Results go to standard output, and progress and errors to
// standard error, so that a result can be piped.

import { styleText } from 'node:util';
import { stringifyExactJson } from '../../base/exact-json.ts';
import { printable } from '../../base/text.ts';

type Style = 'red' | 'yellow' | 'green' | 'cyan' | 'bold' | 'dim';

export type Painter = (style: Style, text: string) => string;

/** Colours text only for a terminal, unless NO_COLOR or FORCE_COLOR says otherwise. */
export function painterFor(stream: NodeJS.WriteStream): Painter {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const wanted = FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY && TERM !== 'dumb';
  if (NO_COLOR || !wanted) return (_style, text) => text;
  return (style, text) => styleText(style, text, { validateStream: false });
}

/** Results go to standard output. */
export function printResult(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  printResult(stringifyExactJson(value, undefined, 2));
}

/** Progress and remarks go to standard error. */
export function printProgress(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function printError(message: string, help?: string): void {
  const paint = painterFor(process.stderr);
  printProgress(`${paint('red', 'error:')} ${printable(message)}`);
  if (help) printProgress(`  ${paint('cyan', 'help:')} ${printable(help)}`);
}
