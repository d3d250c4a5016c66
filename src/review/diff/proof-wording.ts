import { formatCount, pluralize } from '../../base/text.ts';
import type { Verdict } from '../../model/policy/decision.ts';
import { isMoreThanProse, isOfProvedKind } from './proof-risks.ts';
import type { DiffExample, DiffProof, DiffReport } from './report.ts';
import { diffHeadline, type EscapeText, errorsIn, letsThrough } from './wording.ts';

const NAMES_SHOWN = 5;

const WAS: Record<Verdict, string> = {
  allow: 'was allowed',
  warn: 'got a warning',
  require_approval: 'needed approval',
  block: 'was blocked',
};

const IS: Record<Verdict, string> = {
  allow: 'is now allowed',
  warn: 'now gets a warning',
  require_approval: 'now needs approval',
  block: 'is now blocked',
};

/** How a report opens. */
export interface Lead {
  /** The sentence for a reviewer to act on. */
  readonly headline: string;
  /** The request that the headline speaks of. */
  readonly example?: DiffExample;
  /** What else the proof and the replay found. */
  readonly notes: readonly string[];
}

export function leadOf(report: DiffReport, escapeName: EscapeText): Lead {
  const { proof, impact } = report;
  const general = diffHeadline(report, escapeName);
  if (!proof) return { headline: general, notes: [] };
  const example = gravestExample(proof);
  const isOpen = proof.verdict === 'unknown';
  const limits = notCoveredLines(proof, escapeName);
  if (!example && !isOpen && !hasProvedChange(report)) return { headline: general, notes: limits };
  if (errorsIn(report).length > 0) {
    return { headline: general, notes: example || isOpen ? limits : [proved(report), ...limits] };
  }
  // A replay has counters and past times, so it can see what a proof leaves out.
  if (!example && letsThrough(report)) return { headline: general, notes: limits };
  const notes = [...(impact?.changed ? [general] : []), ...limits];
  if (example) return { headline: `${describeExample(example)}.`, example, notes };
  const open = 'Not proved: this change may treat some request more leniently.';
  return { headline: isOpen ? open : proved(report), notes };
}

function hasProvedChange({ changes, proof }: DiffReport): boolean {
  const outside = new Set(proof?.notCovered);
  return changes.some(
    (one) => isOfProvedKind(one) && isMoreThanProse(one) && !outside.has(`${one.kind} ${one.name}`),
  );
}

function gravestExample({ examples }: DiffProof): DiffExample | undefined {
  const looser = examples.filter(({ direction }) => direction === 'looser');
  return (
    looser.find(({ before, after }) => before === 'block' && after !== 'require_approval') ??
    looser.find(({ before }) => before !== 'warn') ??
    looser[0]
  );
}

function proved({ proof, changes }: DiffReport): string {
  const count = changes.reduce((all, { risks }) => all + risks.length, 0);
  const claim = 'no request is treated more leniently';
  const risks = `${pluralize(count, 'risk')} ${count > 1 ? 'need' : 'needs'} review`;
  const outside = proof?.notCovered.length ?? 0;
  if (outside === 0) return `Proved: ${claim}${count > 0 ? `, but ${risks}` : ''}.`;
  const rest = `the proof leaves out ${pluralize(outside, 'change')}`;
  return `Partly proved: ${rest}${count > 0 ? `, and ${risks}` : ''}. The rest treats no request more leniently.`;
}

function notCoveredLines({ notCovered }: DiffProof, escapeName: EscapeText): string[] {
  if (notCovered.length === 0) return [];
  const shown = notCovered.slice(0, NAMES_SHOWN).map((one) => escapeName(one));
  const more = notCovered.length - shown.length;
  const rest = more > 0 ? ` and ${formatCount(more)} more` : '';
  return [`The proof does not cover ${shown.join(', ')}${rest}.`];
}

/** With no full stop. */
export function describeExample({ before, after }: DiffExample): string {
  return `This request ${WAS[before]} and ${IS[after]}`;
}

/** The examples that do not open the report. */
export function otherExamples({ proof }: DiffReport, { example }: Lead): DiffExample[] {
  return (proof?.examples ?? []).filter((one) => one !== example);
}

export function gapLines(
  { proof }: DiffReport,
  escapeName: EscapeText,
  text: EscapeText,
): string[] {
  return (proof?.unknown ?? []).map(
    ({ policy, reason }) => `Not proved${policy && ` for ${escapeName(policy)}`}: ${text(reason)}`,
  );
}
