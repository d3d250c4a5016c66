/** A notice is no mistake. Only `bylaw lint` gives it, and it fails nothing. */
export type DiagnosticSeverity = 'error' | 'warning' | 'notice';

/** Everything that the compiler can report. docs/reference/errors.md explains each. */
export const DIAGNOSTIC_CODES = {
  'empty-project': 'error',
  'unreadable-file': 'error',
  'limit-exceeded': 'error',
  'yaml-syntax': 'error',
  'needs-quotes': 'error',
  'pasted-text': 'error',
  'merge-conflict': 'error',
  'duplicate-key': 'error',
  'unknown-kind': 'error',
  'unknown-field': 'error',
  'missing-field': 'error',
  'invalid-value': 'error',
  'duplicate-name': 'error',
  'duplicate-hash': 'error',
  'plain-secret': 'error',
  'expression-syntax': 'error',
  'unknown-variable': 'error',
  'unknown-function': 'error',
  'type-mismatch': 'error',
  'invalid-regex': 'error',
  'invalid-expression': 'error',
  'unknown-prerequisite': 'error',
  'incompatible-prerequisite': 'error',
  'unknown-validator': 'error',
  'unknown-policy': 'error',
  'template-syntax': 'error',
  'unknown-provider': 'error',
  'unknown-template': 'error',
  'unknown-workflow': 'error',
  'unknown-step': 'error',
  'unknown-state-machine': 'error',
  'unknown-key': 'error',
  'unknown-api': 'error',
  'unknown-version': 'error',
  'unknown-plan': 'error',
  'duplicate-route': 'error',
  'duplicate-subscription': 'error',
  'unknown-scope': 'error',
  'slot-tie': 'error',
  'schema-conflict': 'error',
  'exception-forbidden': 'error',
  cycle: 'error',
  'cut-by-comment': 'warning',
  'constant-condition': 'warning',
  'disabled-prerequisite': 'warning',
  'disabled-in-chain': 'warning',
  'implicit-fail-open': 'warning',
  'unreachable-policy': 'warning',
  'unreachable-step': 'warning',
  'no-recipient': 'warning',
  'cache-before-security': 'warning',
  'mask-order-by-name': 'warning',
  'duplicate-policy': 'warning',
  'unchecked-keyword': 'warning',
  'unused-variable': 'warning',
  'never-violated': 'warning',
  'expired-exception': 'warning',
  'placeholder-in-message': 'warning',
  'marker-in-text': 'warning',
  'respelled-value': 'warning',
  'suspicious-pattern': 'warning',
  'time-as-text': 'warning',
  'faulting-item': 'warning',
  'wrong-phase': 'warning',
  'wrong-type-passes': 'warning',
  'ineffective-action': 'warning',
  'read-after-mask': 'warning',
  'misspelt-name': 'warning',
  'args-of-any-tool': 'warning',
  'variable-as-value': 'warning',
  'stream-waits': 'notice',
  'cannot-judge-stream': 'notice',
} as const satisfies Record<string, DiagnosticSeverity>;

export type DiagnosticCode = keyof typeof DIAGNOSTIC_CODES;

/** What is wrong, without the place. */
export interface Problem {
  readonly code: DiagnosticCode;
  /** One line. */
  readonly message: string;
  /** What to do about it. */
  readonly help: string;
}

/** Offsets in UTF-16 units; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A problem, placed by its offsets in a text. */
export type PlacedProblem = Problem & Span;

export interface SourcePlace {
  /** Relative to the project, with forward slashes. */
  readonly file: string;
  /** Lines and columns count from 1. */
  readonly line: number;
  readonly column: number;
}

export interface Diagnostic extends Problem, SourcePlace {
  readonly severity: DiagnosticSeverity;
  /** The source line with the place underlined; empty when the whole file is meant. */
  readonly frame: string;
}

export const isError = ({ severity }: Pick<Diagnostic, 'severity'>): boolean =>
  severity === 'error';

export const isProblem = ({ severity }: Pick<Diagnostic, 'severity'>): boolean =>
  severity !== 'notice';
