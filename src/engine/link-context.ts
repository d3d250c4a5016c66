import type { Pacer } from '../base/pacer.ts';
import type { Linker } from '../cel/link.ts';
import type { Check } from '../model/schema/checks.ts';
import type { EntryPoint } from '../model/schema/policy.ts';
import type {
  CompiledCheckOf,
  CompiledPolicy,
  SnapshotContent,
} from '../model/snapshot/snapshot.ts';
import type { LinkedCheck } from './checks/check.ts';

/** Stands in front of a policy's check, or of the counting of its action. */
export type CheckOverride = (
  check: LinkedCheck,
  policy: CompiledPolicy,
  part: 'check' | 'action',
) => LinkedCheck;

/** What all the plans of one engine are linked with. */
export interface Linking {
  readonly linker: Linker;
  readonly pacer: Pacer;
  readonly content: SnapshotContent;
  /** A proof supplies the answers that its examples assume. */
  readonly override?: CheckOverride | undefined;
}

/** A policy is linked once for each of its entry points. */
export interface LinkContext extends Linking {
  readonly entry: EntryPoint;
  readonly policy: CompiledPolicy;
}

export type CheckLinker<Name extends Check['type']> = (
  check: CompiledCheckOf<Name>,
  context: LinkContext,
) => LinkedCheck;
