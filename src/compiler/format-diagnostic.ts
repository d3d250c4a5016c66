import { printable } from '../base/text.ts';
import type { Diagnostic } from '../model/diagnostic.ts';

type Paint = (style: 'red' | 'yellow' | 'cyan' | 'bold', text: string) => string;

const oneLine = (text: string): string => printable(text).replaceAll('\n', ' ');

/** A heading, the source line with the place underlined, and a hint. */
export function formatDiagnostic(diagnostic: Diagnostic, paint: Paint = (_, text) => text): string {
  const { severity, code, message, help, file, line, column, frame } = diagnostic;
  const colour = severity === 'error' ? 'red' : 'yellow';
  const place = paint('bold', `${oneLine(file)}:${line}:${column}`);
  return [
    `${place} ${paint(colour, `${severity}[${code}]`)} ${oneLine(message)}`,
    printable(frame).replace(/\^+$/, (underline) => paint(colour, underline)),
    `  ${paint('cyan', 'help:')} ${oneLine(help)}`,
  ]
    .filter(Boolean)
    .join('\n');
}
