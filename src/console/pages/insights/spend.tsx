import type { VNode } from 'preact';
import type { SpendInsights } from '../../../model/insights/insights.ts';
import type { Data } from '../../api/use-data.ts';
import { BarChart } from '../../ui/bar-chart.tsx';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Card, type Column, count, Empty, Loaded, navigate, Table } from '../../ui/index.ts';
import { Meter, money, Records, useRecordsAddress } from './figures.tsx';
import { axisOf, isCounted, stepName, stepOf, stepsOf } from './ranges.ts';

type Spender = SpendInsights['byAgent'][number] & { readonly isRest?: true };

const AGENT_CALLS = { action: 'decision.enforce' };

const GROUPS = [
  { list: 'byAgent', title: 'Agent' },
  { list: 'byModel', title: 'Model' },
  { list: 'byTenant', title: 'Tenant' },
] as const;

export function Spend({ data }: { readonly data: Data<SpendInsights> }): VNode {
  const description = data.value && (
    <>
      The <code>cost</code> of agent calls, {stepsOf(data.value)}.
    </>
  );
  return (
    <Card title="Spend" description={description}>
      <Loaded data={data} what="the spend">
        {(spend) =>
          spend.totals.calls === 0 && spend.totals.cost === 0 ? (
            <Empty icon="insights" title="Nothing was spent in this range">
              Send a <code>cost</code> with each agent call, or give a model its prices.
            </Empty>
          ) : (
            <Spent spend={spend} />
          )
        }
      </Loaded>
    </Card>
  );
}

function Spent({ spend }: { readonly spend: SpendInsights }): VNode {
  const addressOf = useRecordsAddress();
  const values = spend.series.map(({ cost }, bar) => (isCounted(spend, bar) ? cost : null));
  const series = [{ name: 'Cost', colour: 'info', pattern: 'solid', values } as const];
  const open = (bar: number): void => navigate(addressOf(stepOf(spend, bar), AGENT_CALLS) ?? '');
  return (
    <>
      <p class="insights-sum">
        <strong>{money(spend.totals.cost)}</strong>{' '}
        <span class="muted">
          in{' '}
          <Records period={spend} filter={AGENT_CALLS}>
            {count(spend.totals.calls, 'call')}
          </Records>
        </span>
      </p>
      <BarChart
        label="Spend over time"
        bars={{ ...axisOf(spend), series, markers: [] }}
        format={money}
        periodOf={(bar) => stepName(spend, bar)}
        onPick={addressOf(spend, AGENT_CALLS) ? open : undefined}
      />
      <div class="grid insights-spenders">
        {GROUPS.map((group) => (
          <Spenders key={group.list} spend={spend} {...group} />
        ))}
      </div>
      <p class="muted small">
        Links find all agent calls, free and blocked ones too. The trail has no search by agent or
        model.
      </p>
    </>
  );
}

function Spenders(props: (typeof GROUPS)[number] & { readonly spend: SpendInsights }): VNode {
  const { spend, list, title } = props;
  const rest: Spender = { ...spend.other[list], name: null, isRest: true };
  const columns: Column<Spender>[] = [
    {
      title,
      cell: ({ name, cost, isRest }) => (
        <>
          {name === null ? (
            <span class="muted">{isRest ? 'All others' : 'Not named'}</span>
          ) : (
            <span class="insights-name">{escapeInvisible(name)}</span>
          )}
          <Meter share={cost / spend.totals.cost} />
        </>
      ),
    },
    { title: 'Calls', alignEnd: true, cell: ({ calls }) => count(calls) },
    {
      title: 'Cost',
      alignEnd: true,
      cell: ({ name, cost }) =>
        name === null || list !== 'byTenant' ? (
          money(cost)
        ) : (
          <Records period={spend} filter={{ ...AGENT_CALLS, tenant: name }}>
            {money(cost)}
          </Records>
        ),
    },
  ];
  return (
    <Table
      label={`Spend by ${title.toLowerCase()}`}
      isCompact
      columns={columns}
      rows={rest.calls > 0 ? [...spend[list], rest] : spend[list]}
      rowKey={({ name, isRest }: Spender) => JSON.stringify([name, isRest])}
      first={5}
    />
  );
}
