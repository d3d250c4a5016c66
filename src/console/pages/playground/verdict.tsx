import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Badge, Code, count, Facts, Notice, relative, ShortId } from '../../ui/index.ts';
import { PolicyRule } from '../policies/detail.tsx';
import type { Mark } from '../policies/graph/box.tsx';
import type { PolicySet } from '../policies/listing.ts';
import { ShowMore } from '../policies/show-more.tsx';
import { type DryRunResult, decidersOf, verdictLabel } from './dry-run.ts';
import type { Finding } from './moderation.ts';

const MAX_NAMED = 3;

function causeOf(answer: DryRunResult): string {
  if ('quota' in answer) return `Because of the quota ${answer.quota}.`;
  if ('silence' in answer) return `Because of the silence ${answer.silence}.`;
  const names = [...decidersOf(answer)];
  if (names.length === 0) return 'No policy stopped it.';
  const more = names.length > MAX_NAMED ? ` and ${count(names.length - MAX_NAMED)} more` : '';
  return `Because of ${names.slice(0, MAX_NAMED).join(', ')}${more}.`;
}

function detailsOf({ message, detected, reason, retryAfterMs }: Finding): string {
  const retry = retryAfterMs !== undefined && `Has room ${relative(Math.max(retryAfterMs, 1000))}`;
  return [message, detected && `Found: ${detected.join(', ')}`, reason, retry]
    .filter(Boolean)
    .join('\n');
}

function messagesOf({
  violations,
  shadow = [],
  faults,
  trace = [],
}: DryRunResult): Map<string, string> {
  return new Map([
    ...trace.flatMap(({ policy, exception }) =>
      exception ? [[policy, `The exception ${exception} lets this request pass.`] as const] : [],
    ),
    ...[...violations, ...shadow].map((one) => [one.policy, detailsOf(one)] as const),
    ...faults.map(({ policy, error }) => [policy, error] as const),
  ]);
}

function partsOf(answer: DryRunResult): Record<string, unknown> {
  if ('moderation' in answer) return { 'Content, as changed': answer.input };
  if ('route' in answer) {
    return {
      'What the upstream would get': answer.forwarded,
      'What the caller would get': answer.response,
    };
  }
  if (!('decision' in answer)) return { 'What the provider would be given': answer.payload };
  return {
    'Input, as changed': answer.input,
    'Output, as changed': answer.output,
    'Tool call, as changed': answer.tool,
    'Metadata, as changed': answer.metadata,
  };
}

function factsOf(answer: DryRunResult): Record<string, string | null | undefined> {
  if ('route' in answer) return { Route: answer.route };
  if ('moderation' in answer) {
    const { chain, policies } = answer.moderation;
    const unreached = policies.filter(({ result }) => ['abandoned', 'pending'].includes(result));
    return { Chain: chain, 'Not reached': unreached.map(({ policy }) => policy).join(', ') };
  }
  if ('decision' in answer) return {};
  return {
    Provider: answer.provider,
    Workflow: answer.workflow,
    'Delayed until': answer.delayedUntil,
    Error: answer.error?.message,
  };
}

interface VerdictProps {
  readonly answer: DryRunResult;
  readonly marks: ReadonlyMap<string, Mark>;
  /** Undefined for a key that may not read the policies. */
  readonly set: PolicySet | undefined;
}

export function DryRunVerdict({ answer, marks, set }: VerdictProps): VNode {
  const [tone, title] = verdictLabel(answer);
  const heading = useRef<HTMLDivElement>(null);
  // On a narrow screen it is below the request, out of sight.
  useLayoutEffect(() => void heading.current?.scrollIntoView({ block: 'nearest' }), [answer]);
  const messages = messagesOf(answer);
  const deciders = decidersOf(answer);
  const findings = [...marks]
    .filter(([, { weight }]) => weight > 0)
    .sort(([, a], [, b]) => b.weight - a.weight);
  const finding = ([name, mark]: [string, Mark]): VNode => {
    const policy = deciders.has(name) && set?.byName.get(name);
    return (
      <div key={name} class="stack tight">
        <div class="row">
          <strong class="prose">{name}</strong>
          <Badge tone={mark.tone}>
            {mark.label}: {mark.note}
          </Badge>
        </div>
        <p class="prose">{messages.get(name)}</p>
        {policy && <PolicyRule policy={policy} />}
      </div>
    );
  };
  const parts = Object.entries(partsOf(answer)).filter(([, value]) => value !== undefined);
  return (
    <>
      <div class="playground-verdict" ref={heading}>
        <Notice tone={tone} title={title}>
          {causeOf(answer)}
        </Notice>
      </div>
      <ShowMore of={findings} noun="findings" step={5}>
        {(shown) => shown.map(finding)}
      </ShowMore>
      {parts.map(([label, value]) => (
        <div key={label} class="stack tight">
          <h3>{label}</h3>
          <Code value={value} />
        </div>
      ))}
      <Facts
        of={{
          ...factsOf(answer),
          Snapshot: <ShortId id={answer.snapshot} />,
        }}
      />
      <details>
        <summary class="muted">The node’s answer</summary>
        <Code value={'moderation' in answer ? answer.moderation : answer} />
      </details>
    </>
  );
}
