import { conditionsOf } from '../model/snapshot/conditions.ts';
import { variablesOf } from '../model/snapshot/project-variables.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';

/** The variables that a document reads, directly or through others. A message decides nothing. */
export function variablesReadBy(
  kind: string,
  document: object,
  content: SnapshotContent,
  { inMessages = false } = {},
): Set<string> {
  const conditions = conditionsOf(kind, document).filter(
    ({ result }) => inMessages || result !== 'text',
  );
  const variables = variablesOf(content);
  return new Set(
    conditions.flatMap(({ condition }) => [...variables.namesReadBy(condition.lowered)]),
  );
}
