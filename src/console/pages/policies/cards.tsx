import type { VNode } from 'preact';
import { ActionBadge, Traits } from './badges.tsx';
import type { Policy, PolicySet } from './listing.ts';
import { ShowMore } from './show-more.tsx';
import { gistOf, policySummary } from './wording.ts';

export interface ViewProps {
  readonly set: PolicySet;
  /** Those that match the filters, in evaluation order. */
  readonly policies: readonly Policy[];
  readonly onOpen: (name: string) => void;
}

export function Cards({ set, policies, onOpen }: ViewProps): VNode {
  const card = (policy: Policy): VNode => (
    <article key={policy.name} class="card policy-card">
      <h2>
        <button type="button" class="link" onClick={() => onOpen(policy.name)}>
          {policy.name}
        </button>
      </h2>
      <span class="muted small">
        {[policy.appliesTo.join(', '), policy.phase, policy.category].join(' · ')}
      </span>
      <p class="policy-clamp">{policySummary(policy)}</p>
      <code class="policy-clamp muted">{gistOf(policy)}</code>
      <div class="row">
        <ActionBadge policy={policy} />
        <Traits policy={policy} set={set} />
      </div>
    </article>
  );
  return (
    <ShowMore of={policies} noun="policies" step={60}>
      {(shown) => <div class="policy-cards">{shown.map(card)}</div>}
    </ShowMore>
  );
}
