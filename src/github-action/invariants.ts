import { pluralize } from '../base/text.ts';
import type { CompiledProject } from '../compiler/compile-project.ts';
import {
  type CheckedInvariants,
  checkInvariants,
  summarizeInvariants,
} from '../review/invariants/check-invariants.ts';
import { markdownBlock } from '../review/output/markdown.ts';
import { type Annotation, toAnnotation } from '../review/output/workflow-commands.ts';

/** A project with no invariants does not pay for the solver. */
export async function proveProject(
  project: CompiledProject,
  timeoutMs: number | undefined,
): Promise<CheckedInvariants | undefined> {
  return project.invariants.length > 0 ? checkInvariants(project, { timeoutMs }) : undefined;
}

export function invariantFailures({ failures }: CheckedInvariants): string[] {
  const broken = failures.filter(({ result }) => result === 'broken').length;
  const counted = (count: number, state: string): string[] =>
    count > 0 ? [`${pluralize(count, 'invariant is', 'invariants are')} ${state}`] : [];
  return [...counted(broken, 'broken'), ...counted(failures.length - broken, 'not proved')];
}

export function invariantAnnotations({ failures, warnings }: CheckedInvariants): Annotation[] {
  const errors = failures.map((failure): Annotation => {
    const { name, result, message, help, testCase } = failure;
    const text = `${name}: ${message}\nhelp: ${help}${testCase ? `\ncases:\n${testCase}` : ''}`;
    return { severity: 'error', title: `invariant-${result}`, text, place: failure };
  });
  return [...errors, ...warnings.map(toAnnotation)];
}

/** The counts, and the examples that fit in `bytes`. */
export function invariantSection({ report, failures }: CheckedInvariants, bytes: number): string {
  const line = `Invariants: ${summarizeInvariants(report)}.`;
  const cases = failures.flatMap(({ testCase }) => testCase ?? []);
  let left = bytes;
  const shown = cases.filter((text) => {
    const size = Buffer.byteLength(text) + 1;
    if (size > left) return false;
    left -= size;
    return true;
  });
  const more = cases.length - shown.length;
  const rest = more > 0 && `Run \`bylaw prove\` to see ${pluralize(more, 'more request')}.`;
  const block = shown.length > 0 && markdownBlock(shown.join('\n'), 'yaml');
  const lead = block ? `${line} Each of these \`Test\` cases breaks one:` : line;
  return [lead, block, rest].filter(Boolean).join('\n\n');
}
