// model/ defines the documents, requests, decisions and snapshots that the rest of the source
// passes around. A snapshot, defined here, is what the compiler writes and the engine runs.

import { createHash } from 'node:crypto';
import type { Json } from '../../base/json.ts';
import type { CompiledApiKey } from '../access/api-key.ts';
import type { CompiledApi, CompiledSubscription } from '../gateway/api.ts';
import type { CompiledValidator } from '../guardrails/validator.ts';
import { LIMITS } from '../limits.ts';
import type { AttachmentLimits } from '../notifications/attachments.ts';
import type { CompiledProvider } from '../notifications/provider.ts';
import type { CompiledWorkflow } from '../notifications/workflow.ts';
import type { JsonSchema } from '../policy/json-schema.ts';
import type { Action, ActionOf, ActionType } from '../schema/actions.ts';
import type { AlertSettings } from '../schema/alerts.ts';
import type { Check } from '../schema/checks.ts';
import type { CompiledCondition } from '../schema/condition.ts';
import type { Scope } from '../schema/gateway-policy.ts';
import type { CompiledMcpServer } from '../schema/mcp-server.ts';
import type { CompiledModelProvider } from '../schema/model-provider.ts';
import type {
  Category,
  ChainTrigger,
  EntryPoint,
  FailureMode,
  Mode,
  Phase,
  ReviewMode,
  Severity,
} from '../schema/policy.ts';
import type { QuotaDocument } from '../schema/quota.ts';
import type { Described } from '../schema/request-schema.ts';
import type { RetentionDocument } from '../schema/retention.ts';
import type { CompiledSchedule } from '../schema/schedule.ts';
import {
  type COMPLIANCE_MODES,
  type DECISION_RECORDING,
  DEFAULT_PLACEHOLDER,
} from '../schema/settings.ts';
import type { SilenceDocument } from '../schema/silence.ts';
import type { CompiledStateMachine } from '../schema/state-machine.ts';
import type { CompiledTemplate } from '../schema/template.ts';
import type { CompiledWebhook } from '../schema/webhook.ts';

/**
 * A format covers the layout of a snapshot and the lowered form of its expressions. A snapshot has
 * the lowest one that can hold it (format.ts), so an upgrade does not change its id.
 */
export const SNAPSHOT_FORMATS = [1, 2, 3, 4] as const;

export type SnapshotFormat = (typeof SNAPSHOT_FORMATS)[number];

export const SNAPSHOT_ID_PATTERN = /^sha256:[0-9a-f]{64}$/;

export type { CompiledCondition };

type Keyed<Written> = Omit<Written, 'key'> & { readonly key?: CompiledCondition | undefined };

export type CompiledCheck =
  | Keyed<Extract<Check, { type: 'rate_limit' }>>
  | Keyed<Extract<Check, { type: 'spend' }>>
  | { readonly type: 'expression'; readonly expression: CompiledCondition }
  | Exclude<Check, { type: 'rate_limit' | 'spend' | 'expression' }>;

export type CompiledCheckOf<Name extends Check['type']> = Extract<CompiledCheck, { type: Name }>;

export type CompiledAction =
  | Keyed<ActionOf<'deduplicate'>>
  | Keyed<ActionOf<'throttle'>>
  | Keyed<ActionOf<'track'>>
  | Keyed<ActionOf<'cache'>>
  | (Required<Omit<ActionOf<'group'>, 'by' | 'template'>> & {
      readonly by: readonly CompiledCondition[];
      readonly template?: string;
    })
  | Exclude<Action, { type: 'deduplicate' | 'throttle' | 'track' | 'group' | 'cache' }>;

export type CompiledActionOf<Name extends ActionType> = Extract<CompiledAction, { type: Name }>;

export type CompiledQuota = Omit<QuotaDocument, 'apiVersion' | 'kind'>;

export interface CompiledSilence extends Omit<SilenceDocument, 'apiVersion' | 'kind' | 'when'> {
  readonly when?: CompiledCondition;
}

/** A `Policy` document with its defaults filled in and its conditions lowered. */
export interface CompiledPolicy {
  readonly name: string;
  readonly description?: string;
  readonly enabled: boolean;
  readonly appliesTo: readonly EntryPoint[];
  readonly phase: Phase;
  readonly scope?: Scope;
  readonly slot?: string;
  readonly when?: CompiledCondition;
  readonly check?: CompiledCheck;
  readonly action: CompiledAction;
  readonly message: string;
  readonly messageExpression?: CompiledCondition;
  readonly exceptions?: 'forbidden';
  readonly severity: Severity;
  readonly category: Category;
  readonly prerequisites: readonly string[];
  readonly chainTrigger: ChainTrigger;
  readonly evaluationOrder: number;
  readonly failureMode: FailureMode;
  readonly shortCircuit: boolean;
  readonly mode: Mode;
  readonly reviewMode?: ReviewMode;
  /** A duration. */
  readonly reviewTimeout?: string;
}

/** It has either a value or an expression. */
export interface CompiledVariable {
  readonly name: string;
  readonly description?: string;
  readonly value?: Json;
  readonly expression?: CompiledCondition;
}

export interface CompiledRequestSchema {
  readonly name: string;
  readonly description?: string;
  readonly describes: Described;
  readonly schema: JsonSchema;
  readonly action: 'block' | 'warn';
}

export interface CompiledException {
  readonly name: string;
  readonly description?: string;
  readonly policies: readonly string[];
  readonly when: CompiledCondition;
  /** RFC 3339, in UTC. */
  readonly expiresAt: string;
  readonly reason: string;
}

export interface CompiledChain {
  readonly name: string;
  readonly description?: string;
  /** In the order they run. */
  readonly policies: readonly string[];
  readonly when?: CompiledCondition;
  readonly evaluationOrder: number;
}

export interface CompiledRetention {
  readonly name: string;
  readonly description?: string;
  readonly tenant?: string;
  /** A duration. */
  readonly audit?: string;
  readonly erase?: RetentionDocument['erase'];
  /** A duration. */
  readonly events?: string;
  readonly hold: boolean;
}

export interface RedactSettings {
  readonly fields: readonly string[];
  readonly placeholder: string;
}

export interface AuditSettings {
  /** Always `sync` in a compliance mode. */
  readonly decisions: (typeof DECISION_RECORDING)[number];
  readonly storePayload: boolean;
  readonly redact: RedactSettings;
}

/** Where the project is kept, for links that propose a change to it. */
export interface RepositorySettings {
  /** With no final slash. */
  readonly url: string;
  readonly branch: string;
  /** Where new documents go, from the root of the repository. */
  readonly folder: string;
}

export interface CompiledSettings {
  readonly name: string;
  readonly description?: string;
  readonly limits: AttachmentLimits & {
    readonly enforceBodyBytes: number;
    readonly gatewayBodyBytes: number;
    readonly gatewayTimeout: string;
  };
  readonly audit: AuditSettings;
  readonly alerts?: AlertSettings;
  readonly repository?: RepositorySettings;
  readonly compliance?: (typeof COMPLIANCE_MODES)[number];
}

export const DEFAULT_SETTINGS: CompiledSettings = {
  name: 'settings',
  limits: {
    enforceBodyBytes: LIMITS.enforceBodyBytes,
    attachments: LIMITS.attachments,
    attachmentBytes: LIMITS.attachmentBytes,
    gatewayBodyBytes: LIMITS.gatewayBodyBytes,
    gatewayTimeout: '30s',
  },
  audit: {
    decisions: 'sync',
    storePayload: true,
    redact: { fields: [], placeholder: DEFAULT_PLACEHOLDER },
  },
};

export interface SnapshotContent {
  readonly format: SnapshotFormat;
  /** In evaluation order, disabled ones included. */
  readonly policies: readonly CompiledPolicy[];
  readonly settings: CompiledSettings;
  /** By name. */
  readonly apiKeys: readonly CompiledApiKey[];
  /** By name. */
  readonly chains: readonly CompiledChain[];
  /** By name. */
  readonly providers: readonly CompiledProvider[];
  /** By name. */
  readonly retentions: readonly CompiledRetention[];
  /** By name. */
  readonly quotas: readonly CompiledQuota[];
  /** By name. */
  readonly silences: readonly CompiledSilence[];
  readonly apis: readonly CompiledApi[];
  readonly subscriptions: readonly CompiledSubscription[];
  readonly templates: readonly CompiledTemplate[];
  readonly stateMachines: readonly CompiledStateMachine[];
  readonly schedules: readonly CompiledSchedule[];
  /** By name. */
  readonly validators: readonly CompiledValidator[];
  readonly webhooks: readonly CompiledWebhook[];
  readonly workflows: readonly CompiledWorkflow[];
  /** The rest are by name, and absent when they would be empty. */
  readonly variables?: readonly CompiledVariable[];
  readonly schemas?: readonly CompiledRequestSchema[];
  readonly exceptions?: readonly CompiledException[];
  readonly mcpServers?: readonly CompiledMcpServer[];
  readonly modelProviders?: readonly CompiledModelProvider[];
}

export interface Snapshot {
  /** `sha256:` and the digest of `bytes`. */
  readonly id: string;
  /** The content as canonical JSON (RFC 8785). */
  readonly bytes: Uint8Array;
  readonly content: SnapshotContent;
}

export function snapshotIdOf(bytes: Uint8Array): string {
  return `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
}
