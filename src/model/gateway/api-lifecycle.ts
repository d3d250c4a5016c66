import type { CompiledApiVersion, VersionState } from './api.ts';

export const LIFECYCLE_TIMES = ['effectiveAt', 'deprecatedAt', 'retirementAt'] as const;

/** When a version enters each state, in milliseconds. Infinity is never, -Infinity from the start. */
export type Lifecycle = Readonly<Record<Exclude<VersionState, 'draft'>, number>>;

const NEVER: Lifecycle = { published: Infinity, deprecated: Infinity, retired: Infinity };

const msOf = (time: string | undefined, otherwise: number): number =>
  time === undefined ? otherwise : Date.parse(time);

/** The written state and the times both move a version on, and the one that is further counts. */
export function lifecycleOf(version: CompiledApiVersion): Lifecycle {
  const { state, effectiveAt, deprecatedAt, retirementAt } = version;
  if (state === 'draft') return NEVER;
  const retired = state === 'retired' ? -Infinity : msOf(retirementAt, Infinity);
  const published = Math.min(msOf(effectiveAt, -Infinity), retired);
  const deprecated = state === 'published' ? msOf(deprecatedAt, Infinity) : published;
  return { published, deprecated: Math.min(deprecated, retired), retired };
}

export function stateAt(lifecycle: Lifecycle, nowMs: number): VersionState {
  if (nowMs >= lifecycle.retired) return 'retired';
  if (nowMs >= lifecycle.deprecated) return 'deprecated';
  return nowMs >= lifecycle.published ? 'published' : 'draft';
}
