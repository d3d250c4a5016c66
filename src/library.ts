// What `bylaw` exports, kept apart from the compiler and the engine so that those stay free to change.

import { usageError } from './base/errors.ts';
import { compileProject as compile } from './compiler/compile-project.ts';
import { createEngine as link } from './engine/engine.ts';
import { loadSnapshot as load } from './engine/load-snapshot.ts';
import type { Counters as Tally } from './engine/state/counters.ts';
import { createMemoryCounters as createTally } from './engine/state/memory-cells.ts';
import type { Diagnostic } from './model/diagnostic.ts';
import type { Ruling as FullRuling } from './model/notifications/dispatch.ts';
import type { DispatchRequest } from './model/notifications/dispatch-request.ts';
import type { Decision } from './model/policy/decision.ts';
import type { EnforceRequest } from './model/policy/request.ts';
import type { Snapshot as ReadSnapshot } from './model/snapshot/snapshot.ts';

/** A compiled project. */
export interface Snapshot {
  /** `sha256:` and the digest of `bytes`. */
  readonly id: string;
  /** What `bylaw build` writes. */
  readonly bytes: Uint8Array;
}

export interface CompileResult {
  /** Absent when any diagnostic is an error. */
  readonly snapshot?: Snapshot;
  /** Sorted by file, line and column. */
  readonly diagnostics: Diagnostic[];
}

/** What rate limits, spend limits, quotas and dedup windows have counted. It has no methods. */
export interface Counters {
  readonly [Symbol.toStringTag]: 'Counters';
}

export interface EngineOptions {
  /** The time in milliseconds since the epoch. The default is `Date.now`. */
  readonly clock?: () => number;
  /** By default, each engine has its own. */
  readonly counters?: Counters;
  /** Told of an exception in a check or an action, whose text a decision does not show. */
  readonly onError?: (error: unknown) => void;
}

export interface DecideOptions {
  /** Adds a `trace` with every policy's result. */
  readonly explain?: boolean;
  /** Decides as usual, but counts nothing. */
  readonly dryRun?: boolean;
}

/** What a node would do with a notification. */
export type Ruling = Omit<FullRuling, 'claims'>;

/** A snapshot, ready to decide. A request that is not valid rejects with a `BylawError`. */
export interface Engine {
  readonly snapshot: Snapshot;
  enforce(request: EnforceRequest, options?: DecideOptions): Promise<Decision>;
  /** It only decides: nothing is sent. */
  dispatch(request: DispatchRequest, options?: DecideOptions): Promise<Ruling>;
}

const alreadyRead = new WeakMap<Snapshot, ReadSnapshot>();
const tallies = new WeakMap<Counters, Tally>();

function expose(read: ReadSnapshot): Snapshot {
  const snapshot = Object.freeze({ id: read.id, bytes: read.bytes });
  alreadyRead.set(snapshot, read);
  return snapshot;
}

/** Compiles the project in a folder. It rejects only if the folder itself cannot be read. */
export async function compileProject(dir: string): Promise<CompileResult> {
  const { snapshot, diagnostics } = await compile(dir);
  return snapshot ? { snapshot: expose(snapshot), diagnostics } : { diagnostics };
}

/** Reads the content of a file that `bylaw build` or `bylaw publish` wrote. It checks no signature. */
export async function loadSnapshot(bytes: Uint8Array | string): Promise<Snapshot> {
  if (typeof bytes === 'string' || ArrayBuffer.isView(bytes)) return expose(await load(bytes));
  throw usageError('loadSnapshot needs bytes or a string', 'give it what readFile resolves to');
}

export function createMemoryCounters(): Counters {
  const counters: Counters = Object.freeze({ [Symbol.toStringTag]: 'Counters' as const });
  tallies.set(counters, createTally());
  return counters;
}

export async function createEngine(
  snapshot: Snapshot,
  { clock, counters = createMemoryCounters(), onError }: EngineOptions = {},
): Promise<Engine> {
  if (!ArrayBuffer.isView(snapshot?.bytes)) {
    const help = 'give it the snapshot of compileProject, which is absent if there are errors';
    throw usageError('createEngine needs a snapshot', help);
  }
  const tally = tallies.get(counters);
  if (!tally) throw usageError('these are not counters', 'make them with createMemoryCounters()');
  // One that was copied, as to a worker thread, has only its bytes.
  const read = alreadyRead.get(snapshot) ?? (await load(snapshot.bytes));
  const engine = await link(read, { clock, counters: tally, onError });
  return {
    snapshot: expose(read),
    // Always a promise: code that forgot `await` would work until the first policy that counts.
    enforce: async (request, { explain, dryRun } = {}) =>
      engine.enforce(request, { explain, dryRun }),
    dispatch: async (request, { explain, dryRun } = {}) => {
      const { claims: _claims, ...ruling } = await engine.dispatch(request, { explain, dryRun });
      return ruling;
    },
  };
}
