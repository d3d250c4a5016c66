// What a node takes and gives, written out so that the client's types need no other package.
// `types-agree.ts` fails to compile when these and the node's own differ.

export type Json = string | number | boolean | null | readonly Json[] | JsonObject;

export interface JsonObject {
  readonly [key: string]: Json;
}

export interface EnforceRequest {
  /** Which policies run. The default is `pre`: before the call. */
  phase?: 'pre' | 'post' | 'error' | undefined;
  input?: string | undefined;
  output?: string | undefined;
  agentId?: string | undefined;
  agentName?: string | undefined;
  environment?: string | undefined;
  /** The tenant that the call is made for. */
  orgId?: string | undefined;
  tools?: readonly string[] | undefined;
  /** One call of one tool. Its name also counts as one of `tools`. */
  tool?: { name: string; args?: object | undefined; server?: string | undefined } | undefined;
  model?: string | undefined;
  sessionId?: string | undefined;
  cost?: number | undefined;
  /** The id of an earlier decision, whose reserved cost `cost` replaces. */
  settles?: string | undefined;
  /** An equal call waits for the same approval, and redeems it once it is approved. */
  reuseApproval?: boolean | undefined;
  /** Where the newest turn starts in `input`. An `injection` check reads from there. */
  inputOffset?: number | undefined;
  /** Anything else that policies read. It is sent as JSON. */
  metadata?: object | undefined;
}

type ActionType =
  | 'allow'
  | 'warn'
  | 'block'
  | 'mask'
  | 'modify'
  | 'require_approval'
  | 'reroute'
  | 'group'
  | 'workflow'
  | 'deduplicate'
  | 'throttle'
  | 'delay'
  | 'track'
  | 'cache'
  | 'respond';

type PiiType =
  | 'email'
  | 'phone'
  | 'ssn'
  | 'credit_card'
  | 'iban'
  | 'ip'
  | 'mrn'
  | 'icd'
  | 'secret'
  | 'person'
  | 'address'
  | 'date_of_birth'
  | 'government_id';
type SkipReason = 'trigger_not_met' | 'missing_prerequisite';
type Result = 'success' | 'failure' | 'ambiguous';

/** What a validator said. */
interface Judgement {
  reason?: string;
  confidence?: number;
  ruleGroups?: {
    name: string;
    result: Result;
    rules: { rule: string; result: Result; confidence: number; matchedText?: string }[];
  }[];
}

export interface Violation extends Judgement {
  policy: string;
  action: ActionType;
  severity: 'low' | 'medium' | 'high' | 'critical';
  message: string;
  /** The kinds of finding of a `pii` check. */
  detected?: (PiiType | 'pattern' | 'keyword')[];
  /** Until this limit admits the call. Absent if it never will. */
  retryAfterMs?: number;
  /** The validator that did not allow it. */
  validator?: string;
  /** Whatever else that validator answered. */
  metadata?: JsonObject;
}

interface Findings {
  id: string;
  /** The id of the snapshot that decided. */
  snapshot: string;
  violations: Violation[];
  skippedByChain: { policy: string; reason: SkipReason }[];
  faults: {
    policy: string;
    failureMode: 'fail_closed' | 'fail_open';
    error: string;
    shadow?: boolean;
  }[];
  /** Violated policies in shadow mode. */
  shadow?: Violation[];
  /** The policies that the request passed only because of an Exception. */
  exceptions?: { policy: string; exception: string }[];
  /** Every policy's result, with `explain`. */
  trace?: {
    policy: string;
    result: 'passed' | 'violated' | 'skipped' | 'faulted';
    reason?: SkipReason | 'not_applicable' | 'evaluation_ended' | 'excepted';
    exception?: string;
    action?: ActionType;
    error?: string;
    shadow?: boolean;
  }[];
  dryRun?: boolean;
}

interface ApprovalTicket {
  id: string;
  expiresAt: string;
}

export interface Decision extends Findings {
  /** Only when a mask changed its arguments: the call to make. */
  tool?: { name: string; args?: JsonObject; server?: string };
  decision: 'allow' | 'warn' | 'require_approval' | 'block';
  /** Only when a policy changed it, like `output` and `metadata`. */
  input?: string;
  output?: string;
  metadata?: JsonObject;
  /** The result of `settles`. */
  settlement?: 'settled' | 'not_found' | 'failed';
  approval?: ApprovalTicket;
  /** With `reuseApproval`: the earlier decision that asked for an approval of this call. */
  retryOf?: string;
}

interface Actor {
  id: string;
  type: string;
  onBehalfOf?: { id: string; type: string };
}

export interface Approval extends ApprovalTicket {
  status: 'pending' | 'approved' | 'rejected' | 'expired';
  /** The entry point that asked: `enforce`, `dispatch` or `moderate`. */
  kind: string;
  /** The id of the decision, dispatch or run that waits. */
  subjectId: string;
  tenant?: string;
  policies: string[];
  requestedBy: Actor;
  createdAt: string;
  decidedAt?: string;
  decidedBy?: Actor;
  comment?: string;
  /** For approvers only, like `violations`. */
  request?: JsonObject;
  violations?: JsonObject[];
  /** The node lacks the key that encrypted the request. */
  unreadable?: boolean;
}

export interface ModerationRequest {
  content: string;
  /** By default, the first chain whose `when` holds. */
  chain?: string | undefined;
  /** In place of a chain. */
  policies?: readonly string[] | undefined;
  metadata?: object | undefined;
  tags?: readonly string[] | undefined;
  orgId?: string | undefined;
}

interface PolicyOutcome extends Judgement {
  policy: string;
  result: Result | 'abandoned' | 'pending';
  skipped?: SkipReason | 'disabled' | 'not_applicable' | 'excepted';
  action?: ActionType;
  message?: string;
  shadow?: boolean;
  error?: string;
  review?: { id?: string; status: Approval['status'] };
}

export interface Moderation {
  id: string;
  snapshot: string;
  status: 'running' | 'paused' | 'completed';
  /** The worst result of any policy. Null while the run is `running`. */
  result: Result | null;
  /** Why the run was given up, as a `failure` that says nothing of the content. */
  error?: string;
  chain?: string;
  policies: PolicyOutcome[];
  exceptions?: Findings['exceptions'];
  /** Only when a policy changed it: the text to publish. */
  content?: string;
  metadata: JsonObject;
  tags: string[];
  orgId?: string;
  createdAt: string;
  completedAt?: string;
  dryRun?: boolean;
  trace?: Decision['trace'];
}

export interface DispatchRequest {
  /** The same id again gives the first outcome. */
  id?: string | undefined;
  namespace: string;
  tenant: string;
  provider: string;
  actionType: string;
  payload: object;
  metadata?: object | undefined;
  dedupKey?: string | undefined;
  template?: string | undefined;
  attachments?: readonly Attachment[] | undefined;
  createdAt?: string | undefined;
}

interface Attachment {
  id?: string | undefined;
  name?: string | undefined;
  filename: string;
  contentType: string;
  dataBase64: string;
}

type RuledOutcome =
  | 'executed'
  | 'rerouted'
  | 'delayed'
  | 'pending_approval'
  | 'grouped'
  | 'workflow_started'
  | 'suppressed'
  | 'deduplicated'
  | 'throttled'
  | 'silenced'
  | 'quota_exceeded';

interface Ruling extends Findings {
  /** The policy that decided, if one did. */
  policy: string | null;
  provider: string;
  quota?: string;
  silence?: string;
  retryAfterMs?: number;
  workflow?: string;
  /** Nothing is sent before this time. */
  delayedUntil?: string;
}

export interface DispatchDryRun extends Ruling {
  outcome: RuledOutcome | 'failed';
  /** Why the provider would refuse the message. */
  error?: { kind: string; message: string; status?: number };
  /** What the provider would leave out, in `note`. */
  response?: JsonObject;
  /** What the provider would be given. */
  payload?: JsonObject;
}

export interface DispatchAnswer extends Ruling {
  outcome: RuledOutcome | 'queued' | 'failed';
  /** The provider's, once the message is sent. */
  response: JsonObject | null;
  fallbackFrom?: string;
  /** Why it is `queued` or has `failed`. */
  error?: { kind: string; message: string; status?: number };
  delivery?: {
    status: 'delayed' | 'queued' | 'sent' | 'failed' | 'discarded' | 'rejected' | 'expired';
    attempts: number;
    nextAttemptAt?: string;
    deadLetterId?: string;
  };
  /** The id is known, and the request is not the one that first came with it. */
  bodyDiffers?: true;
  approval?: ApprovalTicket;
  groupId?: string;
  workflowId?: string;
}

export type StreamName =
  'audit' | 'decisions' | 'provider-calls' | 'security' | 'policy-changes' | 'rule-changes';

export interface RecordFilter {
  namespace?: string | undefined;
  tenant?: string | undefined;
  /** `block` finds the blocks of every entry point. */
  outcome?: string | undefined;
  /** Decisions in which this policy was violated, faulted, skipped or excepted. */
  policy?: string | undefined;
  /** With `policy`: `violated`, `shadow`, `faulted`, `skipped` or `excepted`. */
  policyResult?: string | undefined;
  action?: string | undefined;
  entityType?: string | undefined;
  entityId?: string | undefined;
  actorId?: string | undefined;
  /** The id of whom the caller said it acts for. */
  onBehalfOf?: string | undefined;
  /** In RFC 3339, like `to`. */
  from?: string | undefined;
  to?: string | undefined;
}

export interface AuditRecord {
  version: number;
  id: string;
  timestamp: string;
  action: string;
  outcome: string | null;
  entityType: string;
  entityId: string;
  tenant: string | null;
  namespace: string | null;
  actorId: string;
  actorType: string;
  onBehalfOf: { id: string; type: string } | null;
  payload: JsonObject;
  chainId: string;
  sequence: number;
  salts: string;
  merkleRoot: string;
  prevHash: string;
  entryHash: string;
}
