import type { Diagnostic, DiagnosticSeverity, SourcePlace } from '../../model/diagnostic.ts';

const MAX_MESSAGE_LENGTH = 4000;

export interface Annotation {
  readonly severity: DiagnosticSeverity;
  readonly title: string;
  readonly text: string;
  readonly place?: SourcePlace | null;
}

function escapeData(text: string): string {
  return (
    text
      .replaceAll('%', '%25')
      .replaceAll('\r', '%0D')
      .replaceAll('\n', '%0A')
      // The runner also takes an older form of command from anywhere in a line.
      .replaceAll('##[', '##\u200B[')
  );
}

function escapeProperty(text: string): string {
  return escapeData(text).replaceAll(':', '%3A').replaceAll(',', '%2C');
}

/** A GitHub Actions command that annotates a line or the job. Users' text cannot start another. */
export function annotationCommand({ severity, title, text, place }: Annotation): string {
  const where = place
    ? `file=${escapeProperty(place.file)},line=${place.line},col=${place.column},`
    : '';
  const message = escapeData(text.slice(0, MAX_MESSAGE_LENGTH));
  return `::${severity} ${where}title=${escapeProperty(title)}::${message}`;
}

export function toAnnotation(diagnostic: Diagnostic): Annotation {
  const { severity, code, message, help } = diagnostic;
  return { severity, title: code, text: `${message}\nhelp: ${help}`, place: diagnostic };
}

export function annotationFor(diagnostic: Diagnostic): string {
  return annotationCommand(toAnnotation(diagnostic));
}
