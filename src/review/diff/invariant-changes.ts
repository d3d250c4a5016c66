// Invariants are not in a snapshot, so they are compared apart from the documents that are.

import { isDeepStrictEqual } from 'node:util';
import { compareText } from '../../base/compare-text.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import { type CompiledInvariant, InvariantSchema } from '../../model/schema/invariant.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { CompiledBase } from '../base/compile-base.ts';
import { changedVariables, VariableResolver } from '../resolve-variables.ts';
import { variablesReadBy } from '../variable-readers.ts';
import { changesOf } from './changes.ts';
import { normalizeDocument } from './normalize.ts';
import { type DocumentPair, pairDocuments } from './pairs.ts';
import type { DocumentChange } from './report.ts';
import { withNames } from './risks/rule.ts';
import { compareFields } from './values.ts';

const KIND = 'Invariant';

type InvariantPair = DocumentPair<CompiledInvariant>;

/** Adds the changes to invariants, and keeps the list in order. */
export function withInvariantChanges(
  changes: readonly DocumentChange[],
  { base, brokenBase, head }: CompiledBase & { readonly head: CompiledProject },
): DocumentChange[] {
  const after = head.snapshot.content;
  const before = base?.snapshot.content ?? brokenBase?.content ?? after;
  const list = { kind: KIND, schema: InvariantSchema, documents: head.invariants };
  const pairs = pairDocuments(list, (base ?? brokenBase)?.invariants ?? []) as InvariantPair[];
  const added = pairs.flatMap((pair) => {
    const message = describeRisk(pair, before, after);
    const risks = message ? [{ code: 'invariant-changed', message }] : [];
    return changesOf(KIND, pair, risks, (sides) => compareFields(list, sides), head);
  });
  return [...changes, ...added].sort(
    (left, right) => compareText(left.kind, right.kind) || compareText(left.name, right.name),
  );
}

function describeRisk(
  { before: was, after: is }: InvariantPair,
  before: SnapshotContent,
  after: SnapshotContent,
): string | undefined {
  if (!was) return undefined;
  if (!is) return 'is removed, so it is no longer proved';
  if (isDeepStrictEqual(claimOf(was, before), claimOf(is, after))) return undefined;
  const changed = changedVariables(before, after);
  const read = [...variablesReadBy(KIND, is, after)].filter((name) => changed.has(name));
  const isEdited = !isDeepStrictEqual(claimOf(was, after), claimOf(is, after));
  const cause = isEdited ? undefined : withNames('reads the changed Variable', read);
  return `${cause ?? 'is changed'}, so it may promise less`;
}

/** What an invariant says, with its variables written out. */
export function claimOf(invariant: CompiledInvariant, { variables }: SnapshotContent): object {
  const { name, description, ...claim } = invariant;
  return normalizeDocument(KIND, new VariableResolver(variables).resolveDocument(claim));
}
