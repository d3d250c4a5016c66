import type { VNode } from 'preact';
import type { Budget, SpendInsights } from '../../../model/insights/insights.ts';
import type { Data } from '../../api/use-data.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Badge, Card, type Column, Empty, Loaded, Table, Time } from '../../ui/index.ts';
import { Meter, money, PolicyName, percent } from './figures.tsx';

/** One counter of a budget, or a budget that has none to show. */
interface Row extends Budget {
  readonly counter?: NonNullable<Budget['counters']>[number];
}

const NEARLY_USED = 0.8;

/** -1 puts a budget with no counter after the rest. A limit of 0 is always used up. */
function shareOf({ counter, limit }: Row): number {
  if (!counter) return -1;
  return limit > 0 ? counter.used / limit : 1;
}

function ownerOf({ counter, key }: Row): string {
  if (!counter) return key ? `Each ${key}` : 'Each tenant';
  const named = (['tenant', 'agent', 'model'] as const).filter((part) => counter[part]);
  if (named.length === 0) return key ? 'Everyone' : 'Calls with no tenant';
  return named.map((part) => `${part} ${counter[part]}`).join(', ');
}

function Usage(row: Row): VNode {
  const { counter, counters, limit } = row;
  if (!counter) {
    const reason = counters
      ? 'Nothing by those who spent in this range'
      : 'Unknown: its counters cannot be listed here';
    return <span class="muted">{reason}</span>;
  }
  const share = shareOf(row);
  const trouble = share >= 1 ? 'bad' : 'warn';
  const tone = share >= NEARLY_USED ? trouble : undefined;
  return (
    <div class="insights-usage">
      <span class="row spread">
        <span>
          {money(counter.used)} <span class="muted">({percent(share, 1)})</span>
        </span>{' '}
        {tone && <Badge tone={tone}>{counter.used >= limit ? 'Used up' : 'Nearly used up'}</Badge>}
      </span>
      <Meter share={share} tone={tone} />
    </div>
  );
}

const COLUMNS: readonly Column<Row>[] = [
  { title: 'Policy', cell: ({ policy }) => <PolicyName name={policy} /> },
  { title: 'Counter', cell: (row) => <span class="prose">{escapeInvisible(ownerOf(row))}</span> },
  { title: 'Limit', cell: ({ limit, window }) => `${money(limit)} per ${window}` },
  { title: 'Used', cell: (row) => <Usage {...row} /> },
  { title: 'Resets', cell: ({ counter }) => counter && <Time at={counter.resetsAt} /> },
];

export function Budgets({ data }: { readonly data: Data<SpendInsights> }): VNode {
  const rowsOf = (budget: Budget): Row[] =>
    budget.counters?.length ? budget.counters.map((counter) => ({ ...budget, counter })) : [budget];
  return (
    <Card
      title="Budgets"
      description="The fullest counters of those who spent in this range. Each is as it stands in its policy’s own window, so it can differ from the sums above."
    >
      <Loaded data={data} what="the budgets">
        {({ budgets }) =>
          budgets.length === 0 ? (
            <Empty icon="policies" title="No budgets">
              A policy with a <code>spend</code> check sets one.
            </Empty>
          ) : (
            <Table
              label="Budgets"
              columns={COLUMNS}
              rows={budgets.flatMap(rowsOf).sort((one, other) => shareOf(other) - shareOf(one))}
              rowKey={(row) => `${row.policy} ${ownerOf(row)}`}
              first={5}
              step={50}
            />
          )
        }
      </Loaded>
    </Card>
  );
}
