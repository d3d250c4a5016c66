import { compareText } from '../../base/compare-text.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import type { CompiledApi } from '../../model/gateway/api.ts';
import type { DocumentKind } from '../../model/schema/documents.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { type DocumentList, documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { findForbiddenChanges } from './forbidden.ts';
import { findAffectedConsumers } from './lifecycle.ts';
import { type DocumentPair, pairDocuments } from './pairs.ts';
import type { DocumentChange, Risk } from './report.ts';
import { riskFinder } from './risks/risks.ts';
import type { DiffSides } from './risks/rule.ts';
import { compareFields } from './values.ts';

export function changesBetween(
  base: SnapshotContent,
  head: CompiledProject,
  nowMs: number,
): DocumentChange[] {
  // A base that does not compile still has fields that are undefined, which a snapshot drops.
  const before = JSON.parse(JSON.stringify(base)) as SnapshotContent;
  const after = head.snapshot.content;
  const earlier = new Map(documentListsOf(before).map((list) => [list.kind, list.documents]));
  return documentListsOf(after)
    .flatMap((list) => {
      const pairs = pairDocuments(list, earlier.get(list.kind) ?? []);
      const sides = { before, after, nowMs, pairs };
      const risksOf = riskFinder(list.kind, sides);
      return pairs.flatMap((pair) =>
        changesOf(list, pair, risksOf(pair), head).map((change) => ({
          ...change,
          ...errorsAndConsumers(list.kind, pair, sides),
        })),
      );
    })
    .sort(
      (left, right) => compareText(left.kind, right.kind) || compareText(left.name, right.name),
    );
}

function errorsAndConsumers(
  kind: string,
  pair: DocumentPair,
  sides: DiffSides<object>,
): Pick<DocumentChange, 'errors' | 'consumers'> {
  const errors = findForbiddenChanges(kind, pair, sides.nowMs);
  const consumers =
    kind === 'Api' ? findAffectedConsumers(pair as DocumentPair<CompiledApi>, sides) : [];
  return { ...(errors.length > 0 && { errors }), ...(consumers.length > 0 && { consumers }) };
}

function changesOf(
  list: DocumentList,
  pair: DocumentPair,
  risks: Risk[],
  head: CompiledProject,
): DocumentChange[] {
  const { kind } = list;
  const { before, after } = pair;
  const describe = (
    name: string,
    change: DocumentChange['change'],
    sides: DocumentPair,
  ): DocumentChange => {
    const { fields, values } = compareFields(list, sides);
    const path = change === 'changed' ? pathToShow(values) : undefined;
    const place = (sides.after && head.placeOf(kind as DocumentKind, name, path)) ?? null;
    return { kind, name, change, fields, risks, values, place };
  };
  if (!after) return before ? [describe(before.name, 'removed', pair)] : [];
  if (!before) return [describe(after.name, 'added', pair)];

  const changed = describe(after.name, 'changed', pair);
  if (before.name === after.name || kind === 'Settings') {
    return changed.fields.length > 0 || risks.length > 0 ? [changed] : [];
  }
  const values = changed.values.filter(
    (one) => one.before?.replace(before.name, after.name) !== one.after,
  );
  return [
    {
      ...describe(before.name, 'removed', { before }),
      risks: [],
      values: [],
      renamedTo: after.name,
    },
    { ...describe(after.name, 'added', { after }), values, renamedFrom: before.name },
  ];
}

/** The first field that has a value on the new side, by preference one that is not prose. */
function pathToShow(values: DocumentChange['values']): string[] | undefined {
  const present = values.filter(({ after }) => after !== null).map(({ field }) => field);
  const field = present.find((one) => one !== 'description' && one !== 'message') ?? present[0];
  return field?.split('.');
}
