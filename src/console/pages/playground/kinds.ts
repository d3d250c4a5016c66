import type { EntryPoint } from '../../../model/schema/policy.ts';
import type { TestSubject } from './test-subject.ts';

/** A tool call is an agent call that has a `tool`. */
export type RequestKind = EntryPoint | 'tool';

export const KINDS: readonly (readonly [RequestKind, string])[] = [
  ['enforce', 'Agent call'],
  ['tool', 'Tool call'],
  ['dispatch', 'Notification'],
  ['gateway', 'Gateway'],
  ['moderate', 'Moderation'],
];

export const entryOf = (kind: RequestKind): EntryPoint => (kind === 'tool' ? 'enforce' : kind);

export function kindOf({ entry, request }: TestSubject): RequestKind {
  return entry === 'enforce' && request.tool ? 'tool' : entry;
}

/** How a dry run differs from the real request. */
export const KIND_NOTES: Partial<Record<RequestKind, string>> = {
  gateway:
    'The upstream is not called: give its response or error to run the later phases. The cache and the plan’s limits are left out.',
  moderate: 'No review is opened: the run stops where it would wait for one.',
};
