import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { escapeLabel } from '../output/mermaid.ts';
import type { DiffReport, DocumentChange } from './report.ts';

/** More than this cannot be read in a comment. */
const MAX_ARROWS = 30;

interface Arrow {
  readonly from: string;
  readonly to: string;
  readonly label: string;
}

function arrowsIn({ policies }: SnapshotContent): Map<string, Arrow> {
  return new Map(
    policies.flatMap(({ name: to, prerequisites, chainTrigger: label }) =>
      prerequisites.map((from) => [JSON.stringify([from, to]), { from, to, label }] as const),
    ),
  );
}

/** Each arrow to or from a changed policy, on either side. One that is gone is dotted. */
export function changedGraph(
  changes: readonly DocumentChange[],
  before: SnapshotContent,
  after: SnapshotContent,
): DiffReport['graph'] {
  const changed = new Map(
    changes.filter(({ kind }) => kind === 'Policy').map(({ name, change }) => [name, change]),
  );
  const current = arrowsIn(after);
  const arrows = [...new Map([...arrowsIn(before), ...current])].filter(
    ([, { from, to }]) => changed.has(from) || changed.has(to),
  );
  if (arrows.length === 0) return null;

  const lines = ['flowchart TD'];
  const ids = new Map<string, string>();
  const idOf = (name: string): string => {
    const known = ids.get(name);
    if (known) return known;
    const [id, change] = [`p${ids.size}`, changed.get(name)];
    ids.set(name, id);
    lines.push(`  ${id}["${escapeLabel(name)}${change ? `<br/>${change}"]:::${change}` : '"]'}`);
    return id;
  };
  for (const [key, { from, to, label }] of arrows.slice(0, MAX_ARROWS)) {
    const arrow = current.has(key) ? `-->|${label}|` : '-.->|removed|';
    lines.push(`  ${idOf(from)} ${arrow} ${idOf(to)}`);
  }
  lines.push(
    '  classDef added stroke:#1a7f37,stroke-width:3px',
    '  classDef changed stroke:#bf8700,stroke-width:3px',
    '  classDef removed stroke:#d1242f,stroke-dasharray:4',
  );
  return { mermaid: lines.join('\n'), leftOut: Math.max(0, arrows.length - MAX_ARROWS) };
}
