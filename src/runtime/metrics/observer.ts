import type { RulingSummary } from '../../model/notifications/dispatch.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';

export interface DecisionOrigin {
  readonly entry: EntryPoint;
  /** The id of the actor, such as the name of a key. */
  readonly caller: string;
  /** Empty if there is none, or if the audit trail would not show it. */
  readonly tenant: string;
  /** That of the audit record, where it is not the verdict. */
  readonly outcome?: string;
  /** Of a moderation. */
  readonly run?: { readonly chain: string | undefined; readonly stoppedBy: string | undefined };
}

/** Like the tenant, the agent and the model are empty unless they may be shown. */
export interface CallNames extends Pick<DecisionOrigin, 'caller' | 'tenant'> {
  readonly agent: string;
  readonly model: string;
}

/** News of the cost of the call that a decision was about. */
export type CostEvent = { readonly decisionId: string } & (
  | { readonly type: 'approved' }
  | {
      /** A `held` call goes ahead if it is approved. `settled` gives the real cost. */
      readonly type: 'made' | 'held' | 'refused' | 'settled';
      readonly cost: number;
      /** As it was sent. It is never stored. */
      readonly orgId: string;
      readonly names: CallNames;
      readonly heldUntilMs?: number | undefined;
    }
);

/** Sees each decision that is counted, on the path of the request. */
export interface DecisionObserver {
  onDecision(decision: Decision, origin: DecisionOrigin): void;
  onRuling(ruling: RulingSummary, origin: DecisionOrigin): void;
  onCost?(event: CostEvent): void;
}
