import type { Diagnostic, SourcePlace } from '../../model/diagnostic.ts';
import type { Proof, ProofExample } from '../proof/report.ts';
import type { Impact } from '../replay/impact-report.ts';

export interface Risk {
  /** Stable, such as `policy-removed`. */
  readonly code: string;
  /** Follows the document's name. It may hold users' text. */
  readonly message: string;
}

/** One value, or one changed part of a long one, without secrets. `null` where a side has none. */
export interface FieldChange {
  /** A path, such as `check.expression`. */
  readonly field: string;
  readonly before: string | null;
  readonly after: string | null;
}

/** What a list or a map in a Variable gains and loses. Only the first items are listed. */
export interface ItemChange {
  /** A path, such as `value.production`. */
  readonly field: string;
  readonly added: readonly string[];
  readonly removed: readonly string[];
  readonly addedCount: number;
  readonly removedCount: number;
}

export interface DocumentName {
  readonly kind: string;
  readonly name: string;
}

/** A subscription to a version that the change deprecates, retires or removes. */
export interface AffectedConsumer {
  readonly subscription: string;
  readonly app: string;
  readonly version: string;
  readonly effect: 'deprecated' | 'retired' | 'removed';
  /** `null` when it takes effect with the release. */
  readonly at: string | null;
}

export interface DocumentChange {
  readonly kind: string;
  readonly name: string;
  readonly change: 'added' | 'removed' | 'changed';
  /** The top-level fields that differ. Empty when only other documents changed what this one does. */
  readonly fields: readonly string[];
  readonly risks: readonly Risk[];
  readonly values: readonly FieldChange[];
  /** Where it is written on the new side, from the project folder. */
  readonly place: SourcePlace | null;
  /** What makes the comparison fail. Absent when there is none, as are `consumers`. */
  readonly errors?: readonly Risk[];
  readonly consumers?: readonly AffectedConsumer[];
  /** These two are only on a Variable. A reader may read it through other variables. */
  readonly items?: readonly ItemChange[];
  readonly readers?: readonly DocumentName[];
  /** On the two halves of a rename. */
  readonly renamedFrom?: string;
  readonly renamedTo?: string;
}

export interface DiffExample extends ProofExample {
  /** YAML to paste under the `cases` of a Test. It expects the new decision. */
  readonly testCase: string;
}

export interface DiffProof extends Proof {
  readonly examples: readonly DiffExample[];
}

export interface DiffReport {
  /** `null` when it was not asked for, or the base does not compile. */
  readonly proof: DiffProof | null;
  /** By kind, then name. */
  readonly changes: readonly DocumentChange[];
  /** `null` when the base does not compile, and so cannot decide anything. */
  readonly impact: Impact | null;
  /** The base does not compile, and only what could be read of it was compared. */
  readonly partial: boolean;
  readonly baseErrors: readonly Diagnostic[];
  /** The changed policies and their neighbours as Mermaid. `null` when none has a neighbour. */
  readonly graph: { readonly mermaid: string; readonly leftOut: number } | null;
}

/** The maximum size of a rendered report. */
export interface SizeLimit {
  readonly characters: number;
  readonly bytes: number;
}
