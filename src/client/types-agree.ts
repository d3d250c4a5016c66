// Compiles only while the client's types say what the node's own do. Nothing imports it.
import type { AuditRecord } from '../evidence/record.ts';
import type { Approval } from '../model/guardrails/approval.ts';
import type { Moderation, ModerationRequest } from '../model/guardrails/moderation.ts';
import type { CheckedDryRun, DispatchAnswer } from '../model/notifications/dispatch-answer.ts';
import type { DispatchRequest } from '../model/notifications/dispatch-request.ts';
import type { Decision } from '../model/policy/decision.ts';
import type { EnforceRequest } from '../model/policy/request.ts';
import type { WebhookEvent } from '../model/schema/webhook.ts';
import type { FilterQuery } from '../runtime/audit/read/filters.ts';
import type { StreamName } from '../runtime/audit/streams/selection.ts';
import type { WebhookEvent as SignedEvent } from './signatures.ts';
import type * as Client from './types.ts';

type IsOpen<T> = string extends keyof T ? true : [keyof T] extends [never] ? true : false;

/** With every field required, so that an optional one on only one side is a difference too. */
type Filled<T> = T extends readonly (infer Item)[]
  ? Filled<Item>[]
  : T extends object
    ? IsOpen<T> extends true
      ? 'any map'
      : { [Key in keyof T & string]: Filled<T[Key]> }
    : T;

type Fits<Narrow extends Wide, Wide> = Narrow;

interface OfNode {
  approval: Approval;
  decision: Decision;
  dispatchAnswer: DispatchAnswer;
  dispatchDryRun: CheckedDryRun;
  dispatchRequest: DispatchRequest;
  enforceRequest: Omit<EnforceRequest, 'toolLimitsOnly'>;
  filter: FilterQuery;
  moderation: Moderation;
  moderationRequest: ModerationRequest;
  record: AuditRecord;
  streamName: StreamName;
  webhookEvent: WebhookEvent;
}

interface OfClient {
  approval: Client.Approval;
  decision: Client.Decision;
  dispatchAnswer: Client.DispatchAnswer;
  dispatchDryRun: Client.DispatchDryRun;
  dispatchRequest: Client.DispatchRequest;
  enforceRequest: Client.EnforceRequest;
  filter: Client.RecordFilter;
  moderation: Client.Moderation;
  moderationRequest: Client.ModerationRequest;
  record: Client.AuditRecord;
  streamName: Client.StreamName;
  webhookEvent: SignedEvent['type'];
}

export type Agreement = [
  Fits<Filled<OfNode>, Filled<OfClient>>,
  Fits<Filled<OfClient>, Filled<OfNode>>,
];
