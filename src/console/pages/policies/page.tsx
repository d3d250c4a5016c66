// The Policies page: the running policies as cards, in evaluation order (flow.tsx) or as a graph
// of prerequisites (graph/), with filters and the details of each. Its other tabs list the schemas,
// variables and exceptions (definitions.tsx).

import './policies.css';
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import {
  Button,
  Card,
  count,
  Empty,
  Field,
  Loaded,
  navigate,
  Page,
  Tabs,
  useLocation,
  useParameter,
} from '../../ui/index.ts';
import { Cards } from './cards.tsx';
import { EXCEPTIONS, SCHEMAS, VARIABLES } from './definition-kinds.tsx';
import { Definitions } from './definitions.tsx';
import { PolicyDetail } from './detail.tsx';
import { FACETS, matching } from './filters.ts';
import { Flow } from './flow.tsx';
import { Graph } from './graph/graph.tsx';
import type { PolicySet } from './listing.ts';
import { type RunningPolicies, usePolicies } from './use-policies.ts';
import { spaced } from './wording.ts';

const VIEWS = [
  ['cards', 'Cards'],
  ['flow', 'Flow'],
  ['graph', 'Graph'],
] as const;

const DEFINITIONS = [SCHEMAS, VARIABLES, EXCEPTIONS];
const KINDS = [
  ['policies', 'Policies'] as const,
  ...DEFINITIONS.map(({ noun, title }) => [`${noun}s`, title] as const),
];

export function PoliciesPage(): VNode {
  const policies = usePolicies();
  const { query } = useLocation();
  const named = DEFINITIONS.find(({ noun }) => query.get(noun) || query.get('kind') === `${noun}s`);
  const kind = named ? `${named.noun}s` : 'policies';
  const choose = (one: string): void =>
    navigate(one === 'policies' ? '/policies' : `/policies?kind=${one}`);
  return (
    <Page
      title="Policies"
      description="What this node runs. To change a policy, change it in git."
      actions={<Tabs label="Kind" options={KINDS} value={kind} onChange={choose} />}
    >
      <Loaded data={policies} what="the policies">
        {(set) => set && <Documents key={kind} kind={kind} set={set} />}
      </Loaded>
    </Page>
  );
}

function Documents({ kind, set }: { readonly kind: string; readonly set: RunningPolicies }): VNode {
  if (kind === 'schemas') return <Definitions kind={SCHEMAS} snapshot={set.snapshot} />;
  if (kind === 'variables') return <Definitions kind={VARIABLES} snapshot={set.snapshot} />;
  if (kind === 'exceptions') return <Definitions kind={EXCEPTIONS} snapshot={set.snapshot} />;
  return set.all.length > 0 ? <Explorer set={set} /> : <NoPolicies />;
}

function NoPolicies(): VNode {
  return (
    <Card>
      <Empty icon="policies" title="No policies yet">
        Add a <code>Policy</code> document under <code>policies/</code>, and it appears here once
        the node runs it.
      </Empty>
    </Card>
  );
}

interface FacetProps {
  readonly facet: (typeof FACETS)[number];
  readonly set: PolicySet;
}

function FacetField({ facet: { name, label, valuesOf }, set }: FacetProps): VNode {
  const [value, setValue] = useParameter(name);
  const inUse = useMemo(() => new Set(set.all.flatMap(valuesOf)), [set]);
  const values = [...new Set([...inUse, value])].filter(Boolean).sort();
  const options = values.map((one) => [one, spaced(one)] as const);
  return (
    <Field label={label} value={value} onChange={setValue} options={[['', 'Any'], ...options]} />
  );
}

function Explorer({ set }: { readonly set: PolicySet }): VNode {
  const { query } = useLocation();
  const [view, setView] = useParameter('view', 'cards');
  const [opened, onOpen] = useParameter('name');
  // Not in the address: browsers limit how often that may change.
  const [search, setSearch] = useState('');
  const chosen = FACETS.map(({ name }) => query.get(name));
  const policies = useMemo(() => matching(set.all, search, query), [set, search, ...chosen]);
  const isFiltered = search !== '' || chosen.some(Boolean);
  const clear = (): void => {
    setSearch('');
    navigate(`/policies?${new URLSearchParams({ view })}`, { replace: true });
  };
  const shown = { set, policies, onOpen };
  return (
    <>
      <search class="toolbar policy-filters">
        <Field
          label="Search"
          type="search"
          placeholder="Name, message or condition"
          value={search}
          onChange={setSearch}
        />
        {FACETS.map((facet) => (
          <FacetField key={facet.name} facet={facet} set={set} />
        ))}
      </search>
      <div class="row spread">
        <Tabs label="View" options={VIEWS} value={view} onChange={setView} />
        <div class="row">
          {isFiltered && (
            <Button kind="quiet" icon="close" onClick={clear}>
              Clear filters
            </Button>
          )}
          <span class="muted" role="status">
            {isFiltered && `${count(policies.length)} of `}
            {count(set.all.length, 'policy', 'policies')}
          </span>
        </div>
      </div>
      {policies.length === 0 ? (
        <Empty icon="search" title="No policy matches">
          Try fewer words, or clear the filters.
        </Empty>
      ) : view === 'flow' ? (
        <Flow {...shown} only={query.get('entry')} />
      ) : view === 'graph' ? (
        <Card title="Prerequisites" description="An arrow leads to the policy that waits.">
          <Graph {...shown} />
        </Card>
      ) : (
        <Cards {...shown} />
      )}
      {opened && <PolicyDetail name={opened} set={set} onOpen={onOpen} />}
    </>
  );
}
