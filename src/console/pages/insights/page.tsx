// The Insights page: what the policies did and what was spent, for a range and a tenant. Each route
// loads by itself, so one that fails leaves the other sections standing.

import './insights.css';
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type {
  DecisionInsights,
  PolicyInsights,
  SpendInsights,
} from '../../../model/insights/insights.ts';
import { useCaller } from '../../api/caller.ts';
import { get } from '../../api/client.ts';
import { type Data, useData } from '../../api/use-data.ts';
import { Button, Field, Form, Notice, Page, Tabs, useParameter } from '../../ui/index.ts';
import { Budgets } from './budgets.tsx';
import { Decisions } from './decisions.tsx';
import { ExpiringExceptions } from './exceptions.tsx';
import { ScopeContext } from './figures.tsx';
import { BusiestPolicies, IdlePolicies } from './policies.tsx';
import { momentOf, RANGES, type RangeName, startOf } from './ranges.ts';
import { ShadowPolicies } from './shadow.tsx';
import { Spend } from './spend.tsx';

const REFRESH_MS = 30_000;

function useInsights<Answer>(route: string, range: RangeName, tenant: string): Data<Answer> {
  const interval = route === 'policies' || range === 'day' ? undefined : 'day';
  return useData<Answer>(
    (signal) =>
      get(`/v1/insights/${route}`, { signal, query: { ...startOf(range), interval, tenant } }),
    [range, tenant],
    REFRESH_MS,
  );
}

export function InsightsPage(): VNode {
  const [wanted, setRange] = useParameter('range', 'day');
  const [tenant, setTenant] = useParameter('tenant');
  const [range] = RANGES.find(([name]) => name === wanted) ?? RANGES[0];
  const decisions = useInsights<DecisionInsights>('decisions', range, tenant);
  const policies = useInsights<PolicyInsights>('policies', range, tenant);
  const spend = useInsights<SpendInsights>('spend', range, tenant);
  const controls = (
    <div class="toolbar insights-controls">
      <TenantChoice tenant={tenant} onChange={setTenant} />
      <Tabs label="Range" options={RANGES} value={range} onChange={setRange} />
    </div>
  );
  return (
    <ScopeContext.Provider value={{ tenant, hasTrail: decisions.value?.trail !== 'off' }}>
      <Page title="Insights" description="What the policies do, and who spends." actions={controls}>
        {decisions.value && <Caveats of={decisions.value} />}
        <Decisions data={decisions} />
        <div class="grid insights-pair">
          <BusiestPolicies data={policies} />
          <IdlePolicies data={policies} />
        </div>
        <ShadowPolicies data={policies} />
        <Spend data={spend} />
        <Budgets data={spend} />
        <ExpiringExceptions counts={policies.value} />
      </Page>
    </ScopeContext.Provider>
  );
}

interface TenantChoiceProps {
  readonly tenant: string;
  readonly onChange: (tenant: string) => void;
}

function TenantChoice({ tenant, onChange }: TenantChoiceProps): VNode {
  const { tenants } = useCaller();
  const [typed, setTyped] = useState(tenant);
  useLayoutEffect(() => setTyped(tenant), [tenant]);
  if (tenants) {
    const names = [...new Set([...tenants, tenant])].filter(Boolean);
    const options = [['', 'All of your key'] as const, ...names];
    return <Field label="Tenant" options={options} value={tenant} onChange={onChange} />;
  }
  const type = (text: string): void => {
    setTyped(text);
    if (text === '') onChange('');
  };
  return (
    <Form class="toolbar" onSubmit={() => onChange(typed.trim())}>
      <Field label="Tenant" type="search" placeholder="All tenants" value={typed} onChange={type} />
      <Button type="submit" icon="search" label="Show this tenant" />
    </Form>
  );
}

function Caveats({ of }: { readonly of: DecisionInsights }): VNode {
  const { trail, overflow, countedSince, from } = of;
  return (
    <>
      {trail === 'off' && (
        <Notice tone="info" title="Decisions are counted, but not recorded">
          <code>audit.decisions</code> is <code>off</code>, so these figures have no records to link
          to.
        </Notice>
      )}
      {countedSince && Date.parse(countedSince) > Date.parse(from) && (
        <Notice tone="info">
          The counts begin on {momentOf(countedSince)}, so they cover only a part of this range.
        </Notice>
      )}
      {overflow > 0 && (
        <Notice tone="warn" title="Some figures are too low">
          More tenants, agents or models were seen than the nodes keep counts for.
        </Notice>
      )}
    </>
  );
}
