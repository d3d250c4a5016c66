import type { VNode } from 'preact';
import type { EntryPoint, Phase } from '../../../model/schema/policy.ts';
import { Card, count } from '../../ui/index.ts';
import { ActionBadge, Traits } from './badges.tsx';
import type { ViewProps } from './cards.tsx';
import type { Policy } from './listing.ts';
import { ShowMore } from './show-more.tsx';
import { PHASE_TITLES, scopeText, TRIGGERS } from './wording.ts';

const ENTRY_POINTS: Readonly<Record<EntryPoint, readonly [title: string, note: string]>> = {
  enforce: ['Agent calls', 'A request runs the policies of its phase, from the top.'],
  moderate: ['Moderation', 'A Chain document runs the policies that it names in its own order.'],
  dispatch: ['Notifications', 'An action runs these from the top, until one settles its outcome.'],
  gateway: [
    'Gateway',
    'A request runs only the policies whose scope covers it, and one of each slot.',
  ],
};

interface LaneProps extends ViewProps {
  readonly entry: EntryPoint;
  readonly phase: Phase;
}

function Lane({ set, policies, onOpen, entry, phase }: LaneProps): VNode | null {
  const belongs = (one: Policy): boolean => one.phase === phase && one.appliesTo.includes(entry);
  const steps = policies.filter(belongs);
  if (steps.length === 0) return null;
  // A filter hides steps, and must not renumber the rest.
  const running = set.all.filter((one) => one.enabled && belongs(one));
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
      </div>
    </li>
  );
  return (
    <section class="flow-lane stack">
      <h3>
        {PHASE_TITLES[phase]}{' '}
        <span class="muted">
          {phase} · {count(steps.length, 'policy', 'policies')}
        </span>
      </h3>
      <ShowMore of={steps} noun="policies" step={50}>
        {(shown) => <ol aria-label={`${entry}, ${phase}`}>{shown.map(step)}</ol>}
      </ShowMore>
    </section>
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
          <div class="flow-lanes">
            {(Object.keys(PHASE_TITLES) as Phase[]).map((phase) => (
              <Lane key={phase} {...view} entry={entry} phase={phase} />
            ))}
          </div>
        </Card>
      ))}
    </>
  );
}
