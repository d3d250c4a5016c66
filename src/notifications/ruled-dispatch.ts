import type { Actor } from '../model/audit/audit-event.ts';
import type { TraceContext } from '../model/audit/trace-context.ts';
import type { DispatchAction, Ruling } from '../model/notifications/dispatch.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';

/** Who made the request, and its trace. */
export interface DispatchOrigin {
  readonly actor: Actor;
  readonly trace?: TraceContext | undefined;
}

/** A dispatch that has been ruled on, and is about to be committed. */
export interface RuledDispatch extends DispatchOrigin {
  readonly ruling: Ruling;
  /** `ruling.action` with its template rendered. */
  readonly action: DispatchAction;
  readonly engine: PreparedEngine;
  readonly timeMs: number;
  readonly noFallback?: boolean | undefined;
}
