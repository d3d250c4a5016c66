import type { ComponentChildren, VNode } from 'preact';
import { type AccessRequirement, denialReason, useCaller } from '../api/caller.ts';
import { ApiError } from '../api/client.ts';
import type { Data } from '../api/use-data.ts';
import { Button } from './controls.tsx';
import { Icon, type IconName } from './icon.tsx';
import { sentence } from './sentence.ts';
import { Notice } from './status.tsx';

interface EmptyProps {
  readonly title: string;
  readonly icon?: IconName;
  /** What would make something appear here. */
  readonly children?: ComponentChildren;
}

export function Empty({ title, icon = 'empty', children }: EmptyProps): VNode {
  return (
    <div class="state">
      <Icon name={icon} />
      <strong>{title}</strong>
      {children && <div class="muted">{children}</div>}
    </div>
  );
}

export function Loading({ what }: { readonly what: string }): VNode {
  return (
    <div class="state muted" role="status">
      <span class="spinner" />
      Loading {what}…
    </div>
  );
}

interface FailureProps {
  /** With none, nothing is shown. */
  readonly error: Error | undefined;
  readonly title?: string;
  readonly onRetry?: () => void;
}

export function Failure({ error, title, onRetry }: FailureProps): VNode | null {
  if (!error) return null;
  return (
    <Notice tone="bad" title={title}>
      <div class="row spread">
        <span class="prose">{sentence(error.message)}</span>
        {onRetry && <Button onClick={onRetry}>Try again</Button>}
      </div>
    </Notice>
  );
}

function AccessDenied({ reason }: { readonly reason: string }): VNode {
  return (
    <Empty icon="lock" title="Your key does not reach this">
      {reason}
    </Empty>
  );
}

/** Renders its children only for a key that meets the need, and otherwise says why not. */
export function Needs(
  props: AccessRequirement & { readonly children: ComponentChildren },
): ComponentChildren {
  const reason = denialReason(useCaller(), props);
  return reason ? <AccessDenied reason={reason} /> : props.children;
}

interface LoadedProps<Value> {
  readonly data: Data<Value>;
  /** Such as "the policies". */
  readonly what: string;
  readonly children: (value: Value) => ComponentChildren;
}

/** The loading and error states of `useData`. After a failed refresh the old value stays. */
export function Loaded<Value>({ data, what, children }: LoadedProps<Value>): VNode {
  const { value, error, reload } = data;
  if (error instanceof ApiError && error.status === 403) {
    return <AccessDenied reason={sentence(error.message)} />;
  }
  if (value === undefined && !error) return <Loading what={what} />;
  const title = `Could not ${value === undefined ? 'load' : 'refresh'} ${what}`;
  return (
    <>
      <Failure error={error} title={title} onRetry={reload} />
      {value !== undefined && children(value)}
    </>
  );
}
