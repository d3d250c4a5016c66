import type { Actor } from '../../model/audit/audit-event.ts';
import type { TraceContext } from '../../model/audit/trace-context.ts';
import type { DispatchAction, Ruling } from '../../model/notifications/dispatch.ts';
import type { DispatchReferences } from '../../model/notifications/dispatch-answer.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Transaction } from '../../runtime/store/store.ts';

/** Who dispatches. */
export interface Origin {
  readonly actor: Actor;
  readonly trace?: TraceContext | undefined;
}

/** A dispatch that has been ruled on, and is about to be committed. */
export interface Ruled extends Origin {
  readonly ruling: Ruling;
  /** `ruling.action` with its template rendered. */
  readonly action: DispatchAction;
  readonly engine: PreparedEngine;
  readonly timeMs: number;
}

/** Stores what an outcome causes, in the dispatch's one transaction. Its result joins the answer. */
export type Start = (tx: Transaction, ruled: Ruled) => Promise<DispatchReferences>;
