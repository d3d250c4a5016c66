import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { Badge, Card, type Column, count, Empty, Table, Tabs } from '../../ui/index.ts';
import { PolicyDetail } from '../policies/detail.tsx';
import type { Mark } from '../policies/graph/box.tsx';
import { Graph } from '../policies/graph/graph.tsx';
import type { PolicySet } from '../policies/listing.ts';
import { isSchema } from '../policies/wording.ts';

type Step = Mark & { readonly name: string; readonly position: number };

const COLUMNS: readonly Column<Step>[] = [
  { title: 'Step', cell: ({ position }) => position },
  { title: 'Policy', cell: ({ name }) => <strong class="prose">{name}</strong> },
  { title: 'Result', cell: ({ tone, label }) => <Badge tone={tone}>{label}</Badge> },
  { title: 'Detail', cell: ({ note }) => note },
];

const VIEWS = [
  ['graph', 'Whole graph'],
  ['findings', 'Findings'],
  ['steps', 'Steps'],
] as const;

/** A longer trace opens on what was violated or faulted, with its neighbours. */
const MAX_UNFILTERED_STEPS = 20;

function tallyOf(steps: readonly Step[]): string {
  const tally = new Map<string, number>();
  for (const { label } of steps) tally.set(label, (tally.get(label) ?? 0) + 1);
  return [...tally].map(([label, amount]) => `${count(amount)} ${label}`).join(', ');
}

/** A Schema is no policy, so the graph has no box for it. Those of other tools are left out. */
function Schemas({ steps }: { readonly steps: readonly Step[] }): VNode | null {
  const checked = steps.filter(({ weight, note }) => weight > 0 || note === '');
  if (checked.length === 0) return null;
  return (
    <div class="row">
      <span class="muted">Checked first:</span>
      {checked.map(({ name, tone, label }) => (
        <Badge key={name} tone={tone}>
          {name} {label}
        </Badge>
      ))}
    </div>
  );
}

interface TraceProps {
  readonly marks: ReadonlyMap<string, Mark>;
  /** Without it, the steps are only listed. */
  readonly set: PolicySet | undefined;
  /** Why there is no `set`. */
  readonly obstacle: string | undefined;
}

export function Trace({ marks, set, obstacle }: TraceProps): VNode {
  const [wanted, setView] = useState(marks.size > MAX_UNFILTERED_STEPS ? 'findings' : 'graph');
  const [opened, onOpen] = useState('');
  const steps = [...marks].map(([name, mark], at) => ({ ...mark, name, position: at + 1 }));
  const hasFindings = steps.some(({ weight }) => weight > 0);
  const views = VIEWS.filter(([name]) => hasFindings || name !== 'findings');
  const view = views.some(([name]) => name === wanted) ? wanted : 'graph';
  const policies = useMemo(() => {
    const least = view === 'findings' ? 1 : 0;
    return set?.all.filter(({ name }) => (marks.get(name)?.weight ?? -1) >= least) ?? [];
  }, [set, marks, view]);
  const schemas = steps.filter(({ name }) => isSchema(name));
  if (steps.length === 0) {
    return (
      <Card title="Trace">
        <Empty title="No policy ran">
          No enabled policy was reached in this entry point and phase.
        </Empty>
      </Card>
    );
  }
  return (
    <Card
      title="Trace"
      description={tallyOf(steps)}
      actions={set && <Tabs label="Trace view" options={views} value={view} onChange={setView} />}
    >
      {!set && <p class="muted">The graph cannot be drawn. {obstacle}</p>}
      {set && view !== 'steps' ? (
        <>
          <Schemas steps={schemas} />
          {policies.length > 0 && (
            <Graph set={set} policies={policies} marks={marks} onOpen={onOpen} />
          )}
        </>
      ) : (
        <Table label="Steps" columns={COLUMNS} rows={steps} rowKey={({ name }) => name} />
      )}
      {set && opened && <PolicyDetail name={opened} set={set} onOpen={onOpen} />}
    </Card>
  );
}
