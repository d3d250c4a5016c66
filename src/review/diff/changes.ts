import { compareText } from '../../base/compare-text.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import type { CompiledApi } from '../../model/gateway/api.ts';
import type { DocumentKind } from '../../model/schema/documents.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { type DocumentList, documentListsOf } from '../../model/snapshot/snapshot-documents.ts';
import { forbiddenIn } from './forbidden.ts';
import { consumersReached } from './lifecycle.ts';
import { type Pair, pairUp } from './pairs.ts';
import type { Change, Risk } from './report.ts';
import { riskFinder } from './risks/risks.ts';
import type { Sides } from './risks/rule.ts';
import { compareFields } from './values.ts';

export function changesBetween(
  base: SnapshotContent,
  head: CompiledProject,
  nowMs: number,
): Change[] {
  // A base that does not compile still has fields that are undefined, which a snapshot drops.
  const before = JSON.parse(JSON.stringify(base)) as SnapshotContent;
  const after = head.snapshot.content;
  const earlier = new Map(documentListsOf(before).map((list) => [list.kind, list.documents]));
  return documentListsOf(after)
    .flatMap((list) => {
      const pairs = pairUp(list, earlier.get(list.kind) ?? []);
      const sides = { before, after, nowMs, pairs };
      const risksOf = riskFinder(list.kind, sides);
      return pairs.flatMap((pair) =>
        changesOf(list, pair, risksOf(pair), head).map((change) => ({
          ...change,
          ...promisesTouched(list.kind, pair, sides),
        })),
      );
    })
    .sort(
      (left, right) => compareText(left.kind, right.kind) || compareText(left.name, right.name),
    );
}

function promisesTouched(
  kind: string,
  pair: Pair,
  sides: Sides<object>,
): Pick<Change, 'errors' | 'consumers'> {
  const errors = forbiddenIn(kind, pair, sides.nowMs);
  const consumers = kind === 'Api' ? consumersReached(pair as Pair<CompiledApi>, sides) : [];
  return { ...(errors.length > 0 && { errors }), ...(consumers.length > 0 && { consumers }) };
}

function changesOf(list: DocumentList, pair: Pair, risks: Risk[], head: CompiledProject): Change[] {
  const { kind } = list;
  const { before, after } = pair;
  const describe = (name: string, change: Change['change'], sides: Pair): Change => {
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
function pathToShow(values: Change['values']): string[] | undefined {
  const present = values.filter(({ after }) => after !== null).map(({ field }) => field);
  const field = present.find((one) => one !== 'description' && one !== 'message') ?? present[0];
  return field?.split('.');
}
