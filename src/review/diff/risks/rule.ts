import { formatCount } from '../../../base/text.ts';
import type { CompiledPolicy, SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import type { DocumentPair } from '../pairs.ts';
import type { Clearance } from './clearance.ts';

const NAMES_SHOWN = 3;

export interface ComparedSides {
  readonly before: SnapshotContent;
  readonly after: SnapshotContent;
  /** The time of the comparison. */
  readonly nowMs: number;
  readonly clearance: Clearance;
}

/** Both snapshots with their variables written out, and every document of one kind. */
export interface DiffSides<Document> extends ComparedSides {
  readonly pairs: readonly DocumentPair<Document>[];
  readonly policyPairs: readonly DocumentPair<CompiledPolicy>[];
}

/** Gives a message, which follows the document's name, if it sees a risk. */
export type RiskRule<Document> = (pair: DocumentPair<Document>) => string | false | undefined;

/** The rules of one kind, by the code of their risk. */
export type RiskRules<Document> = (
  sides: DiffSides<Document>,
) => Record<string, RiskRule<Document>>;

/** A rule for a document that is on both sides. */
export function onBothSides<Document>(
  rule: (before: Document, after: Document) => string | false | undefined,
): RiskRule<Document> {
  return ({ before, after }) => before && after && rule(before, after);
}

export function missingFrom(list: readonly string[], items: readonly string[]): string[] {
  const present = new Set(list);
  return items.filter((item) => !present.has(item));
}

/** The words and the first few names, or nothing when there are no names. */
export function withNames(words: string, names: readonly string[]): string | undefined {
  if (names.length === 0) return undefined;
  const more = names.length - NAMES_SHOWN;
  const rest = more > 0 ? ` and ${formatCount(more)} more` : '';
  return `${words} ${names.slice(0, NAMES_SHOWN).join(', ')}${rest}`;
}
