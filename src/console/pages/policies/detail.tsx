import './policies.css';
import type { VNode } from 'preact';
import { Badge, Dialog, Empty, Facts, Link, Time } from '../../ui/index.ts';
import { ActionBadge, Traits } from './badges.tsx';
import type { ListedException, Policy, PolicySet } from './listing.ts';
import {
  conditionText,
  linkTo,
  optionsText,
  PHASE_TITLES,
  scopeText,
  TRIGGERS,
} from './wording.ts';

export function Clause({ label, text }: { readonly label: string; readonly text: string }): VNode {
  return (
    <div>
      <dt>{label}</dt>
      <dd class="mono prose">{text}</dd>
    </div>
  );
}

/** The policy as it reads: when, if, then. */
export function PolicyRule({
  policy: { when, check, action },
}: {
  readonly policy: Policy;
}): VNode {
  return (
    <dl class="policy-rule">
      {(when !== undefined || !check) && (
        <Clause label="When" text={when === undefined ? 'always' : conditionText(when)} />
      )}
      {check && <Clause label="Violated if" text={optionsText(check)} />}
      <Clause label="Then" text={optionsText(action)} />
    </dl>
  );
}

interface DetailProps {
  readonly name: string;
  readonly set: PolicySet;
  /** Given the empty name to close. */
  readonly onOpen: (name: string) => void;
}

interface RelatedProps extends Omit<DetailProps, 'name'> {
  readonly title: string;
  readonly names: readonly string[];
}

function Related({ title, names, set, onOpen }: RelatedProps): VNode | null {
  if (names.length === 0) return null;
  const follow = (link: HTMLElement, name: string): void => {
    // The link is about to go, and the focus must stay in the dialog.
    link.closest('dialog')?.querySelector('button')?.focus();
    onOpen(name);
  };
  return (
    <section class="stack tight">
      <h3>{title}</h3>
      {names.map((name) => (
        <div key={name} class="row">
          <button
            type="button"
            class="link prose"
            onClick={(event) => follow(event.currentTarget, name)}
          >
            {name}
          </button>
          {!set.byName.get(name)?.enabled && <Badge tone="warn">disabled</Badge>}
        </div>
      ))}
    </section>
  );
}

function Exceptions({ of = [] }: { readonly of?: readonly ListedException[] }): VNode | null {
  if (of.length === 0) return null;
  return (
    <section class="stack tight">
      <h3>Exceptions</h3>
      {of.map(({ name, when, expiresAt, reason }) => (
        <div key={name} class="stack tight">
          <div class="row">
            <Link class="prose" to={linkTo('Exception', name)}>
              {name}
            </Link>
            <span class="muted">
              {Date.parse(expiresAt) > Date.now() ? 'expires' : 'expired'} <Time at={expiresAt} />
            </span>
          </div>
          <p class="prose">{reason}</p>
          <dl class="policy-rule">
            <Clause label="Passes if" text={conditionText(when)} />
          </dl>
        </div>
      ))}
    </section>
  );
}

function factsOf(policy: Policy): Record<string, VNode | string | number | false | undefined> {
  return {
    Message: <span class="prose">{policy.message}</span>,
    'Computed message': policy.messageExpression && (
      <span class="mono prose">{policy.messageExpression}</span>
    ),
    Exceptions: policy.exceptions === 'forbidden' && 'Forbidden',
    'Entry points': policy.appliesTo.join(', '),
    Phase: `${policy.phase} (${PHASE_TITLES[policy.phase].toLowerCase()})`,
    Scope: scopeText(policy),
    Slot: policy.slot,
    Category: policy.category,
    Severity: policy.severity,
    'Evaluation order': policy.evaluationOrder,
    Review: policy.reviewMode === 'human' && 'By a person, when it is ambiguous',
    'Review timeout': policy.reviewTimeout,
  };
}

export function PolicyDetail({ name, set, onOpen }: DetailProps): VNode {
  const policy = set.byName.get(name);
  const links = { set, onOpen };
  return (
    <Dialog side title={name} onClose={() => onOpen('')}>
      {policy ? (
        <>
          {policy.description && <p class="prose">{policy.description}</p>}
          <div class="row">
            <ActionBadge policy={policy} />
            <Traits policy={policy} set={set} />
          </div>
          <PolicyRule policy={policy} />
          <Facts of={factsOf(policy)} />
          <Exceptions of={policy.exceptedBy} />
          <Related
            title={TRIGGERS[policy.chainTrigger].runs}
            names={policy.prerequisites}
            {...links}
          />
          <Related title="These wait for it" names={set.dependents.get(name) ?? []} {...links} />
        </>
      ) : (
        <Empty title="The node runs no policy of this name">
          A release may have renamed or removed it.
        </Empty>
      )}
    </Dialog>
  );
}
