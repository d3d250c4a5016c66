// Every limit on size, count and time that more than one folder needs. docs/reference/limits.md
// lists them for users, and test/limits/ tries each.

import { DAY_MS, HOUR_MS } from '../base/duration.ts';

const MEGABYTE = 1024 * 1024;
const GIGABYTE = 1024 * MEGABYTE;

export const LIMITS = {
  fileBytes: 10 * MEGABYTE,
  nesting: 100,
  /** What the aliases of one file may add to it. */
  aliasedBytes: 10 * MEGABYTE,
  /** Of one YAML document: ten for each of `variableItems`. Each takes up to 600 bytes to read. */
  documentTokens: 1_000_000,
  documents: 100_000,
  /** These two count what aliases add. */
  projectBytes: 256 * MEGABYTE,
  projectValues: 5_000_000,
  /** The errors, and apart from those the warnings, that one compilation reports. */
  diagnostics: 10_000,
  /** Of one request. Parsed, `{},` takes twenty times its size. */
  requestValues: 1_000_000,
  expressionBytes: 4096,
  /** Units of work that one evaluation of one expression may spend. */
  expressionCost: 10_000_000,
  /** What all the expressions of one request may spend together, plus `policyCost` for each policy. */
  requestCost: 20_000_000,
  policyCost: 10_000,
  /** The result of a `messageExpression`. */
  messageBytes: 1024,
  /** Of one list or map in a Variable. */
  variableItems: 100_000,
  /** Variables that read one another in a row. */
  variableDepth: 20,
  schemaDepth: 32,
  schemaParts: 10_000,
  exceptionPolicies: 100,
  prerequisites: 20,
  /** The default for `Settings.limits.enforceBodyBytes`. */
  enforceBodyBytes: MEGABYTE,
  /** The default for `Settings.limits.gatewayBodyBytes`. */
  gatewayBodyBytes: MEGABYTE,
  /** For all the answers that one node keeps. */
  gatewayCacheBytes: 64 * MEGABYTE,
  /** Of a masked event stream: a line that is read whole, and what waits for the rest of a text. */
  gatewayEventCharacters: 64 * 1024,
  snapshotBytes: 256 * MEGABYTE,
  releaseBytes: 64 * 1024,
  /** One small request to a remote registry, from start to end. */
  registryPollMs: 20_000,
  /** One download of a snapshot, or one git fetch or push. */
  registryTransferMs: 120_000,
  gitCacheBytes: GIGABYTE,
  walkedReleases: 10_000,
  keyFileBytes: 64 * 1024,
  justificationCharacters: 2000,
  tenantCharacters: 200,
  keyTenants: 1000,
  actorIdBytes: 256,
  actorTypeBytes: 64,
  /** The default for the answer to a call that a document causes. */
  outboundAnswerBytes: 64 * 1024,
  /** The most that `maxResponseBytes` may be. */
  validatorAnswerBytes: MEGABYTE,
  validatorAnswerNesting: 32,
  validatorTimeoutMs: 120_000,
  validatorRules: 100,
  approvalTimeoutMs: 30 * DAY_MS,
  /** How long a proxy or a hook waits for a person. Clients give up after a minute. */
  approvalWaitMs: 45_000,
  /** The body of `POST /v1/agent-calls`. */
  agentCallBytes: 32 * MEGABYTE,
  /** What a record of a proxy or a hook keeps of `input` and of `output`. */
  recordedTextBytes: 64 * 1024,
  /** A node's decision, as `bylaw mcp` and `bylaw hook` read it. */
  agentAnswerBytes: 128 * MEGABYTE,
  /** The tools that one request may ask about. */
  listedTools: 10_000,
  mcpTimeoutMs: DAY_MS,
  modelTimeoutMs: HOUR_MS,
  modelPrices: 1000,
  modelRequestBytes: 32 * MEGABYTE,
  modelNameCharacters: 256,
  /** A whole answer, or what is kept of a streamed one, after decompression. */
  modelAnswerBytes: 32 * MEGABYTE,
  /** These are not parsed. */
  embeddingsAnswerBytes: 256 * MEGABYTE,
  secretBytes: 64 * 1024,
  /** One record of an audit export, or its list of checkpoints. */
  exportValueBytes: 64 * MEGABYTE,
  exportNesting: 250,
  exportValues: 5_000_000,
  /** Outside calls that one decision has under way at once. */
  concurrentCalls: 8,
  /** Active tokens that one `oauth` policy remembers on one node. */
  rememberedTokens: 10_000,
  windowDays: 3660,
  /** How long a decision's reservations wait for the real cost. */
  settlementMs: HOUR_MS,
  chainPolicies: 100,
  moderationTags: 50,
  tagCharacters: 200,
  /** Runs that wait for a node, and apart from those, runs that wait for a review. */
  runningModerations: 10_000,
  pausedModerations: 100_000,
  moderationWaitMs: 25_000,
  moderationWaiters: 1000,
  /** With the backoff of jobs, the last comes 68 minutes after the first. */
  moderationAttempts: 13,
  moderationKeptMs: 7 * DAY_MS,
  /** One string of a template. The next four are for all the fields of one payload. */
  templateCharacters: 256 * 1024,
  templateSteps: 100_000,
  templateAllocation: 10_000_000,
  templateOutputBytes: MEGABYTE,
  templateMs: 1000,
  /** The default for `Retention.events`. */
  eventKeptMs: 30 * DAY_MS,
  /** The audit records that one Retention may list under `erase`. */
  erasedRecords: 10_000,
  machineStates: 100,
  schedules: 1000,
  providerTimeoutMs: 120_000,
  emailRecipients: 50,
  /** The defaults for the fields of `Settings.limits` with these names. */
  attachments: 10,
  attachmentBytes: 10 * MEGABYTE,
  testRepeats: 10_000,
  /** The id, namespace, provider, action type and template of a dispatch. */
  dispatchNameCharacters: 200,
  /** The payload of a dispatch, and its metadata, as JSON. */
  dispatchPayloadBytes: MEGABYTE,
  /** However many attachments `Settings` allows: a body has to fit in one string. */
  dispatchBodyBytes: 256 * MEGABYTE,
  dedupKeyCharacters: 1000,
  apiVersions: 100,
  /** The routes, and the plans, of one version of an API. */
  apiRoutes: 1000,
  apiPlans: 100,
  delayMs: 30 * DAY_MS,
  groupSize: 1000,
  /** The payloads of the members of one group, as JSON. */
  groupBytes: 256 * 1024,
  openGroups: 10_000,
  /** Of one workflow, with those of its sub-workflows. */
  workflowSteps: 100,
  stepBranches: 20,
  workflowTimeoutMs: 30 * DAY_MS,
  runningWorkflows: 10_000,
  /** How long a workflow run or a group is listed after its end. */
  endedKeptMs: 7 * DAY_MS,
} as const;
