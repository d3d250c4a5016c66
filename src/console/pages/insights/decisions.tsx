import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DecisionInsights, ReleaseMark } from '../../../model/insights/insights.ts';
import type { Data } from '../../api/use-data.ts';
import { BarChart } from '../../ui/bar-chart.tsx';
import type { Bars, Marker } from '../../ui/bar-plot.ts';
import { Card, type Column, count, Dialog, Empty, Loaded, Table } from '../../ui/index.ts';
import { OutcomeBadge } from '../record/outcome.tsx';
import { percent, Records } from './figures.tsx';
import { axisOf, isCounted, momentOf, type Period, stepName, stepOf, stepsOf } from './ranges.ts';

type Part = DecisionInsights['totals']['outcomes'][number];

/** The rare ones are at the bottom of a bar, where they share a baseline. */
const VERDICTS = [
  { verdict: 'block', name: 'Blocked', colour: 'bad', pattern: 'solid' },
  { verdict: 'require_approval', name: 'Held for approval', colour: 'info', pattern: 'rising' },
  { verdict: 'warn', name: 'Warned', colour: 'warn', pattern: 'falling' },
  // Notifications that were deduplicated, silenced or over a quota.
  { verdict: null, name: 'Not sent', colour: 'neutral', pattern: 'level' },
  { verdict: 'allow', name: 'Allowed', colour: 'good', pattern: 'dotted' },
] as const;

const ENTRIES = {
  enforce: 'Agent calls',
  moderate: 'Moderation',
  dispatch: 'Notifications',
  gateway: 'Gateway',
} as const;

/** The decisions that a figure is made of. Each part has records of one action and outcome. */
interface Breakdown {
  readonly title: string;
  readonly period: Period;
  readonly parts: readonly Part[];
}

const partsOf = ({ outcomes }: DecisionInsights['totals'], verdict: Part['verdict']): Part[] =>
  outcomes.filter((part) => part.verdict === verdict);

const sumOf = (parts: readonly Part[]): number => parts.reduce((sum, part) => sum + part.count, 0);

const verdictsIn = ({ totals }: DecisionInsights): (typeof VERDICTS)[number][] =>
  VERDICTS.filter(({ verdict }) => verdict || partsOf(totals, verdict).length > 0);

function markerOf({ at, sequence, snapshot }: ReleaseMark): Marker {
  const name = sequence ? `Release ${sequence}` : `Snapshot ${snapshot.slice(7, 19)}`;
  const tag = sequence ? `#${sequence}` : '';
  return { atMs: Date.parse(at), tag, title: `${name}, ${momentOf(at)}` };
}

function barsOf(insights: DecisionInsights): Bars {
  const series = verdictsIn(insights).map(({ verdict, ...look }) => ({
    ...look,
    values: insights.series.map((step, bar) =>
      isCounted(insights, bar) ? sumOf(partsOf(step, verdict)) : null,
    ),
  }));
  return { ...axisOf(insights), series, markers: insights.releases.map(markerOf) };
}

export function Decisions({ data }: { readonly data: Data<DecisionInsights> }): VNode {
  const [breakdown, setBreakdown] = useState<Breakdown>();
  return (
    <Card
      title="Decisions"
      description={
        data.value &&
        `Outcomes ${stepsOf(data.value)}. Choose a total or a bar to find its records.`
      }
    >
      <Loaded data={data} what="the decisions">
        {(insights) =>
          insights.totals.total === 0 ? (
            <Empty icon="insights" title="No decisions in this range">
              Agent calls, notifications, moderation and gateway requests appear here within a
              minute. Dry runs are not counted.
            </Empty>
          ) : (
            <>
              <Totals insights={insights} onOpen={setBreakdown} />
              <BarChart
                label="Decisions over time"
                bars={barsOf(insights)}
                format={count}
                periodOf={(bar) => stepName(insights, bar)}
                onPick={(bar) =>
                  setBreakdown({
                    title: `Decisions of ${stepName(insights, bar)}`,
                    period: stepOf(insights, bar),
                    parts: insights.series[bar]?.outcomes ?? [],
                  })
                }
              />
            </>
          )
        }
      </Loaded>
      {breakdown && <BreakdownDialog {...breakdown} onClose={() => setBreakdown(undefined)} />}
    </Card>
  );
}

interface TotalsProps {
  readonly insights: DecisionInsights;
  readonly onOpen: (breakdown: Breakdown) => void;
}

function Totals({ insights, onOpen }: TotalsProps): VNode {
  const { totals } = insights;
  const tile = (title: string, note: string, parts: Part[]): VNode => (
    <button
      key={title}
      type="button"
      disabled={parts.length === 0}
      onClick={() => onOpen({ title, period: insights, parts })}
    >
      <span class="muted">{title}</span> <strong>{count(sumOf(parts))}</strong>{' '}
      <span class="muted small">{note}</span>
    </button>
  );
  return (
    <div class="insights-totals">
      {tile('All decisions', `since ${momentOf(insights.from)}`, totals.outcomes)}
      {verdictsIn(insights)
        .toReversed()
        .map(({ verdict, name }) => {
          const parts = partsOf(totals, verdict);
          return tile(name, percent(sumOf(parts), totals.total), parts);
        })}
    </div>
  );
}

function BreakdownDialog(props: Breakdown & { readonly onClose: () => void }): VNode {
  const { title, period, parts, onClose } = props;
  const columns: Column<Part>[] = [
    { title: 'Kind', cell: ({ entry }) => ENTRIES[entry] },
    { title: 'Outcome', cell: ({ outcome }) => <OutcomeBadge of={outcome} /> },
    {
      title: 'Decisions',
      alignEnd: true,
      cell: ({ entry, outcome, count: amount }) => (
        <Records period={period} filter={{ action: `decision.${entry}`, outcome }}>
          {count(amount)}
        </Records>
      ),
    },
  ];
  return (
    <Dialog title={title} onClose={onClose}>
      <Table
        label={title}
        isCompact
        columns={columns}
        rows={parts.toSorted((one, other) => other.count - one.count)}
        rowKey={({ entry, outcome }) => `${entry} ${outcome}`}
      />
    </Dialog>
  );
}
