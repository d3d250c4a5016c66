import type { Pacer } from '../base/pacer.ts';
import type { Linker } from '../cel/link.ts';
import type { EntryPoint } from '../model/schema/policy.ts';
import type { CompiledPolicy, SnapshotContent } from '../model/snapshot/snapshot.ts';

/** What all the plans of one engine are linked with. */
export interface Linking {
  readonly linker: Linker;
  readonly pacer: Pacer;
  readonly content: SnapshotContent;
}

/** A policy is linked once for each of its entry points. */
export interface LinkContext extends Linking {
  readonly entry: EntryPoint;
  readonly policy: CompiledPolicy;
}
