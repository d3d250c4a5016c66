import { compareText } from '../../base/compare-text.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import type { CompiledApi } from '../../model/gateway/api.ts';
import type { DocumentKind } from '../../model/schema/documents.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { findForbiddenChanges } from './forbidden.ts';
import { findAffectedConsumers } from './lifecycle.ts';
import { type DocumentPair, pairDocuments } from './pairs.ts';
import type { DocumentChange, Risk } from './report.ts';
import { Clearance } from './risks/clearance.ts';
import { findRisks } from './risks/find-risks.ts';
import type { ComparedSides } from './risks/rule.ts';
import { compareFields } from './values.ts';
import { VariableComparer } from './variable-changes.ts';

type Details = Pick<DocumentChange, 'fields' | 'values' | 'items' | 'readers'>;

export function changesBetween(
  base: SnapshotContent,
  head: CompiledProject,
  nowMs: number,
  clearance = Clearance.NONE,
): DocumentChange[] {
  // A base that does not compile still has fields that are undefined, which a snapshot drops.
  const before = JSON.parse(JSON.stringify(base)) as SnapshotContent;
  const after = head.snapshot.content;
  const earlier = new Map(documentListsOf(before).map((list) => [list.kind, list.documents]));
  const lists = documentListsOf(after);
  const pairs = new Map(
    lists.map((list) => [list.kind, pairDocuments(list, earlier.get(list.kind) ?? [])]),
  );
  const sides = { before, after, nowMs, clearance };
  const risks = findRisks(sides, pairs);
  const variables = new VariableComparer(before, after);
  return lists
    .flatMap((list) => {
      const { kind } = list;
      const compare = (pair: DocumentPair): Details =>
        kind === 'Variable' ? variables.compare(list, pair) : compareFields(list, pair);
      return (pairs.get(kind) ?? []).flatMap((pair) =>
        changesOf(kind, pair, risks.get(pair) ?? [], compare, head).map((change) => ({
          ...change,
          ...errorsAndConsumers(kind, pair, sides),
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
  sides: ComparedSides,
): Pick<DocumentChange, 'errors' | 'consumers'> {
  const errors = findForbiddenChanges(kind, pair, sides.nowMs);
  const consumers =
    kind === 'Api' ? findAffectedConsumers(pair as DocumentPair<CompiledApi>, sides) : [];
  return { ...(errors.length > 0 && { errors }), ...(consumers.length > 0 && { consumers }) };
}

export function changesOf(
  kind: string,
  pair: DocumentPair,
  risks: Risk[],
  compare: (pair: DocumentPair) => Details,
  head: CompiledProject,
): DocumentChange[] {
  const { before, after } = pair;
  const describe = (
    name: string,
    change: DocumentChange['change'],
    sides: DocumentPair,
  ): DocumentChange => {
    const { fields, values, ...more } = compare(sides);
    const path =
      change === 'changed' ? (pathToShow(values) ?? (more.items && ['value'])) : undefined;
    const place = (sides.after && head.placeOf(kind as DocumentKind, name, path)) ?? null;
    return { kind, name, change, fields, risks, values, place, ...more };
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
  // A renamed Variable gains and loses no item.
  const items = changed.items && { items: changed.items };
  return [
    {
      ...describe(before.name, 'removed', { before }),
      risks: [],
      values: [],
      ...items,
      renamedTo: after.name,
    },
    { ...describe(after.name, 'added', { after }), values, ...items, renamedFrom: before.name },
  ];
}

/** The first field that has a value on the new side, by preference one that is not prose. */
function pathToShow(values: DocumentChange['values']): string[] | undefined {
  const present = values.filter(({ after }) => after !== null).map(({ field }) => field);
  const field = present.find((one) => one !== 'description' && one !== 'message') ?? present[0];
  return field?.split('.');
}
