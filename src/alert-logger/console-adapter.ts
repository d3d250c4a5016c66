import { Console } from 'node:console';
import { styleText } from 'node:util';
import { oneLine } from '../base/fit-text.ts';
import { printable } from '../base/text.ts';
import type { AlertLevel, AlertNotice } from '../model/notifications/alert.ts';
import { alertSummaryOf, headlineOf } from '../notifications/providers/alert-wording.ts';
import { refuseAny, unknownOptions } from './check-options.ts';
import type { AlertAdapter } from './options.ts';

export interface ConsoleAdapterOptions {
  /** By default, `console`. */
  readonly name?: string | undefined;
  /** By default, all. */
  readonly levels?: readonly AlertLevel[] | undefined;
  /** By default, standard error. */
  readonly stream?: NodeJS.WritableStream | undefined;
}

const COLOURS = { info: 'cyan', warning: 'yellow', critical: 'red', resolved: 'green' } as const;

/** Marks that reverse the text are replaced too, since they can make a line read as another. */
const shown = (text: string): string =>
  printable(text.replace(/\r\n|[\u2028\u2029]/g, '\n')).replace(/\p{Bidi_Control}/gu, '\uFFFD');

/** Only a headline starts at the margin, so no text of an alert can pass for another alert. */
const indented = (text: string): string => shown(text).trimEnd().replace(/^/gm, '  ');

function textOf(notice: AlertNotice, hasColour: boolean): string {
  const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
    hasColour ? styleText(style, text, { validateStream: false }) : text;
  const { time, phase, level, service, tags, message, stack } = notice;
  const colour = COLOURS[phase === 'resolution' ? 'resolved' : level];
  const facts = [
    ...(service ? [['service', service]] : []),
    ...(tags.length > 0 ? [['tags', tags.join(', ')]] : []),
    ...Object.entries(notice.fields),
  ].map(([name = '', value]) => `${oneLine(name)}: ${value}`);
  return [
    `${paint('dim', time)} ${paint(colour, shown(headlineOf(notice)))}`,
    ...[alertSummaryOf(notice), message, ...facts].filter(Boolean).map(indented),
    ...(stack ? [paint('dim', indented(stack))] : []),
  ].join('\n');
}

/** Prints each message for a person to read. The `log` provider writes JSON for a program. */
export function consoleAdapter(options: ConsoleAdapterOptions = {}): AlertAdapter {
  const { name = 'console', levels, stream = process.stderr } = options;
  const problems = unknownOptions(
    Object.keys(options),
    ['name', 'levels', 'stream'],
    'consoleAdapter',
  );
  if (typeof stream?.write !== 'function') problems.push('stream must be a writable stream');
  refuseAny(problems);
  const { NO_COLOR, TERM } = process.env;
  const hasColour = 'isTTY' in stream && stream.isTTY === true && !NO_COLOR && TERM !== 'dumb';
  // A `Console` ignores the errors of its stream, so a closed pipe does not end the application.
  const output = new Console({ stdout: stream, colorMode: false });
  return { name, levels, send: (notice) => output.log('%s', textOf(notice, hasColour)) };
}
