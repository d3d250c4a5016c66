// The types of a notification from its request to its outcome, and of the providers, templates,
// workflows and alerts around it. The code that sends is in src/notifications/.

import type { JsonObject } from '../../base/json.ts';
import type { AppliedException, Fault, Skip, TraceStep, Violation } from '../policy/decision.ts';
import { type Attachment, type AttachmentMetadata, attachmentMetadata } from './attachments.ts';

/** What the policies can aim for. Only delivery can end in `queued` or `failed`. */
export const RULED_OUTCOMES = [
  'executed',
  'rerouted',
  'delayed',
  'pending_approval',
  'grouped',
  'workflow_started',
  'suppressed',
  'deduplicated',
  'throttled',
  'silenced',
  'quota_exceeded',
] as const;
export const DISPATCH_OUTCOMES = [...RULED_OUTCOMES, 'queued', 'failed'] as const;

export type RuledOutcome = (typeof RULED_OUTCOMES)[number];
export type DispatchOutcome = (typeof DISPATCH_OUTCOMES)[number];

/** Whether something is sent, now or later. */
export function goesAhead(outcome: RuledOutcome): boolean {
  return RULED_OUTCOMES.indexOf(outcome) < RULED_OUTCOMES.indexOf('suppressed');
}

/** A request that is valid, in one spelling, with its defaults filled in. Plain JSON. */
export interface DispatchAction {
  readonly id: string;
  readonly namespace: string;
  readonly tenant: string;
  readonly provider: string;
  readonly actionType: string;
  readonly payload: JsonObject;
  readonly metadata: JsonObject;
  readonly dedupKey?: string;
  readonly template?: string;
  readonly attachments: readonly Attachment[];
  /** RFC 3339 in UTC: the caller's word, or else the time of arrival. */
  readonly createdAt: string;
}

/** An action without the content of its attachments. */
export type DescribedAction = Omit<DispatchAction, 'attachments'> & {
  readonly attachments: readonly AttachmentMetadata[];
};

export function describeAction(action: DispatchAction): DescribedAction {
  return { ...action, attachments: action.attachments.map(attachmentMetadata) };
}

/** A dedup key that an action holds. It is hashed, so it may be stored in the clear. */
export interface DedupClaim {
  readonly key: readonly string[];
  readonly owner: string;
}

export interface GroupInstruction {
  /** A hash of the policy, namespace, tenant, provider and `values`. */
  readonly key: string;
  /** What `by` gave. */
  readonly values: readonly string[];
  readonly waitMs: number;
  readonly maxSize: number;
}

export interface ApprovalInstruction {
  /** A duration. */
  readonly timeout: string;
  /** The provider that is told of the approval. */
  readonly notify?: string;
}

export interface EventInstruction {
  readonly policy: string;
  readonly stateMachine: string;
  readonly key: string;
}

export interface PolicyResults {
  violations: Violation[];
  skippedByChain: Skip[];
  faults: Fault[];
  shadow?: Violation[];
  exceptions?: AppliedException[];
  trace?: TraceStep[];
}

/** What was decided, in the words of an answer. */
export interface RulingSummary extends PolicyResults {
  id: string;
  snapshot: string;
  outcome: RuledOutcome;
  /** The policy that decided, if one did. */
  policy: string | null;
  /** Where the action goes, or would have gone. */
  provider: string;
  /** The Quota that is used up. */
  quota?: string;
  /** The Silence that is in force. */
  silence?: string;
  /** For `throttled` and `quota_exceeded`. */
  retryAfterMs?: number;
  /** For `workflow_started`: its name. */
  workflow?: string;
  /** RFC 3339. Nothing is sent before this, whichever way the action goes ahead. */
  delayedUntil?: string;
  dryRun?: boolean;
}

/** What is to be done with an action. Nothing has been sent or stored. */
export interface Ruling extends RulingSummary {
  /** The action as it came, before any policy changed it. */
  received: DispatchAction;
  /** Modified, masked and with `provider` as ruled. Its template is not rendered yet. */
  action: DispatchAction;
  /** For `grouped`. */
  group?: GroupInstruction;
  /** For `pending_approval`. */
  approval?: ApprovalInstruction;
  /** To open. Empty unless the action goes ahead. */
  events: readonly EventInstruction[];
  /** To free if delivery fails for good, or the approval is not given. */
  claims: readonly DedupClaim[];
}

/** Whether an action may go through a provider other than the one it was decided for. */
export interface Recheck extends PolicyResults {
  allowed: boolean;
  policy: string | null;
  /** With the new provider; for a `step`, also modified and masked. */
  action: DispatchAction;
}

/** A `redirect` passes the allow and block policies; a workflow's `step` also mask and modify. */
export type RecheckKind = 'redirect' | 'step';

export function summarizeRuling(ruling: Ruling): RulingSummary {
  const { received, action, group, approval, events, claims, ...summary } = ruling;
  return summary;
}

/** The answer to a dry run, on a node and in `bylaw eval`. */
export interface DryRunAnswer extends RulingSummary {
  /** What the provider would be given. Only if the action goes ahead. */
  payload?: JsonObject;
}

/** `payload` is the ruled one with its template rendered, where there is one. */
export function dryRunAnswerOf(ruling: Ruling, payload = ruling.action.payload): DryRunAnswer {
  return { ...summarizeRuling(ruling), ...(goesAhead(ruling.outcome) && { payload }) };
}
