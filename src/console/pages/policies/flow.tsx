import type { ComponentChildren, VNode } from 'preact';
import type { ChainCounts } from '../../../model/insights/insights.ts';
import type { EntryPoint, Phase } from '../../../model/schema/policy.ts';
import { Card, count, Failure, Link, Loaded } from '../../ui/index.ts';
import { DAY_MS } from '../insights/ranges.ts';
import { ActionBadge, Traits } from './badges.tsx';
import type { ViewProps } from './cards.tsx';
import { type Chain, useChainCounts, useChains } from './chains.ts';
import type { Policy } from './listing.ts';
import { ShowMore } from './show-more.tsx';
import { PHASE_TITLES, scopeText, TRIGGERS } from './wording.ts';

const ENTRY_POINTS: Readonly<Record<EntryPoint, readonly [title: string, note: string]>> = {
  enforce: ['Agent calls', 'A request runs the policies of its phase, from the top.'],
  moderate: [
    'Moderation',
    'A run takes the policies of one chain from the top, until one stops it.',
  ],
  dispatch: ['Notifications', 'An action runs these from the top, until one settles its outcome.'],
  gateway: [
    'Gateway',
    'A request runs only the policies whose scope covers it, and one of each slot.',
  ],
};

interface LaneProps extends ViewProps {
  readonly title: string;
  readonly note: string;
  readonly label: string;
  /** What runs, in order. A filter hides steps, and must not renumber the rest. */
  readonly running: readonly Policy[];
  readonly footerOf?: (policy: Policy) => ComponentChildren;
}

function Lane({
  set,
  policies,
  onOpen,
  title,
  note,
  label,
  running,
  footerOf,
}: LaneProps): VNode | null {
  if (policies.length === 0) return null;
  const step = (policy: Policy): VNode => (
    <li key={policy.name}>
      <span class="flow-position">{running.indexOf(policy) + 1 || '–'}</span>
      <div class="stack tight">
        <button type="button" class="link prose" onClick={() => onOpen(policy.name)}>
          {policy.name}
        </button>
        {policy.scope && <span class="muted small">For {scopeText(policy)}</span>}
        {policy.prerequisites.length > 0 && (
          <span class="muted small">
            {TRIGGERS[policy.chainTrigger].runs}: {policy.prerequisites.join(', ')}
          </span>
        )}
        <div class="row">
          <ActionBadge policy={policy} />
          <Traits policy={policy} set={set} />
        </div>
        {footerOf?.(policy)}
      </div>
    </li>
  );
  return (
    <section class="flow-lane stack">
      <h3 class="prose">
        {title} <span class="muted">{note}</span>
      </h3>
      <ShowMore of={policies} noun="policies" step={50}>
        {(shown) => <ol aria-label={label}>{shown.map(step)}</ol>}
      </ShowMore>
    </section>
  );
}

function PhaseLane({
  entry,
  phase,
  ...view
}: ViewProps & { readonly entry: EntryPoint; readonly phase: Phase }): VNode {
  const belongs = (one: Policy): boolean => one.phase === phase && one.appliesTo.includes(entry);
  const steps = view.policies.filter(belongs);
  return (
    <Lane
      {...view}
      policies={steps}
      running={view.set.all.filter((one) => one.enabled && belongs(one))}
      title={PHASE_TITLES[phase]}
      note={`${phase} · ${count(steps.length, 'policy', 'policies')}`}
      label={`${entry}, ${phase}`}
    />
  );
}

interface ChainLaneProps extends ViewProps {
  readonly chain: Chain;
  /** Undefined while they are not known. */
  readonly counts: readonly ChainCounts[] | undefined;
}

function ChainLane({ chain, counts, ...view }: ChainLaneProps): VNode {
  const members = chain.policies.flatMap((name) => view.set.byName.get(name) ?? []);
  const { runs = 0, stops = [] } = counts?.find((one) => one.chain === chain.name) ?? {};
  const stopsAt = ({ name: policy }: Policy): ComponentChildren => {
    const stopped = stops.find((one) => one.policy === policy)?.count;
    if (!stopped) return null;
    const from = new Date(Date.now() - DAY_MS).toISOString();
    return (
      <Link
        class="small"
        to={`/audit?${new URLSearchParams({ action: 'decision.moderate', policy, from })}`}
      >
        Stopped {count(stopped)} of {count(runs, 'run')}
      </Link>
    );
  };
  return (
    <Lane
      {...view}
      policies={members.filter((one) => view.policies.includes(one))}
      running={members.filter(({ enabled }) => enabled)}
      title={chain.name}
      note={counts ? `${count(runs, 'run')} in the last day` : ''}
      label={`Chain ${chain.name}`}
      footerOf={stopsAt}
    />
  );
}

function Chains(view: ViewProps): VNode {
  const [chains, counts] = [useChains(view.set), useChainCounts()];
  const unchained = (all: readonly Chain[]): Policy[] => {
    const named = new Set(all.flatMap(({ policies }) => policies));
    return view.policies.filter(
      (one) => one.appliesTo.includes('moderate') && !named.has(one.name),
    );
  };
  return (
    <Loaded data={chains} what="the chains">
      {(all) => (
        <>
          <Failure
            error={counts.error}
            title="Could not count where runs stop"
            onRetry={counts.reload}
          />
          <div class="flow-lanes">
            {all.map((chain) => (
              <ChainLane key={chain.name} {...view} chain={chain} counts={counts.value} />
            ))}
            <Lane
              {...view}
              policies={unchained(all)}
              running={[]}
              title="In no chain"
              note="Run only on request"
              label="In no chain"
            />
          </div>
        </>
      )}
    </Loaded>
  );
}

/** With `only`, a policy of several entry points is shown under that one alone. */
export function Flow({ only, ...view }: ViewProps & { readonly only: string | null }): VNode {
  const entries = (Object.keys(ENTRY_POINTS) as EntryPoint[]).filter(
    (entry) =>
      (!only || entry === only) && view.policies.some(({ appliesTo }) => appliesTo.includes(entry)),
  );
  return (
    <>
      {entries.map((entry) => (
        <Card
          key={entry}
          title={`${ENTRY_POINTS[entry][0]} (${entry})`}
          description={ENTRY_POINTS[entry][1]}
        >
          {entry === 'moderate' ? (
            <Chains {...view} />
          ) : (
            <div class="flow-lanes">
              {(Object.keys(PHASE_TITLES) as Phase[]).map((phase) => (
                <PhaseLane key={phase} {...view} entry={entry} phase={phase} />
              ))}
            </div>
          )}
        </Card>
      ))}
    </>
  );
}
