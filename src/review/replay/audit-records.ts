import { isObject, type JsonObject } from '../../base/json.ts';
import { recordedDispatch } from '../../engine/offline/dispatch.ts';
import { recordedModeration } from '../../engine/offline/moderation.ts';
import type { OfflineRequest } from '../../engine/offline/offline.ts';
import { decodeLargeIntegers } from '../../evidence/large-integers.ts';
import type { FieldPath } from '../../model/policy/reads.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import { REPLAY_TRAITS } from './entry-points.ts';
import type { UnreplayableReason } from './impact-report.ts';
import type { RedactionChecker } from './redacted-request.ts';

/** An entry of an export, which may disclose any of its fields or none. */
type ExportedRecord = Record<string, unknown>;

const ENTRY_POINTS = new Map(
  Object.entries(REPLAY_TRAITS).map(([entry, { action }]) => [action, entry as EntryPoint]),
);

/** True unless what is disclosed shows that it is something else. */
export function mayBeDecision({ omitted, action, payload, entityType }: ExportedRecord): boolean {
  // The second record of a gateway request is no request of its own.
  if (omitted !== undefined || action === 'decision.gateway_answer') return false;
  if (typeof action === 'string') return action.startsWith('decision.');
  if (isObject(payload)) return 'payloadStored' in payload;
  return entityType === undefined || entityType === 'decision';
}

/**
 * Retries of calls that waited for an approval. They were not counted again, so they are no
 * requests of their own: the record of the first call stands for them.
 */
export class RecordedRetries {
  readonly #earlierIds = new Map<unknown, string>();

  /** False if the record is of no retry. */
  add({ payload }: ExportedRecord): boolean {
    const decision = isObject(payload) ? payload.decision : undefined;
    if (!isObject(decision) || typeof decision.retryOf !== 'string') return false;
    this.#earlierIds.set(decision.id, decision.retryOf);
    return true;
  }

  /** A call that settles a retry settles what the first call reserved. */
  settlingFirstCall(offline: OfflineRequest): OfflineRequest {
    const { request } = offline;
    if (!isObject(request) || !this.#earlierIds.has(request.settles)) return offline;
    // A set is walked as it grows, and ends a chain that leads back to itself.
    const chain = new Set([request.settles]);
    for (const id of chain) chain.add(this.#earlierIds.get(id) ?? id);
    return { ...offline, request: { ...request, settles: [...chain].at(-1) } };
  }
}

export function recordIdOf({ id, chainId, sequence }: ExportedRecord): string {
  return typeof id === 'string' ? id : `${chainId}#${sequence}`;
}

/** When the engine decided, or failing that, when the record was written. */
export function recordTimeOf({ payload, timestamp }: ExportedRecord): number | undefined {
  const timeMs = isObject(payload) ? payload.timeMs : Date.parse(String(timestamp));
  return typeof timeMs === 'number' && !Number.isNaN(new Date(timeMs).getTime())
    ? timeMs
    : undefined;
}

export function replayableRequestOf(
  record: ExportedRecord,
  redaction: RedactionChecker,
): OfflineRequest | UnreplayableReason {
  const { action = REPLAY_TRAITS.enforce.action, payload } = record;
  const entry = ENTRY_POINTS.get(String(action));
  if (!entry) return 'unsupported';
  if (!isObject(payload) || payload.payloadStored === false) return 'no_payload';
  // It had too many to list, so its integers cannot be told from its strings.
  if (payload.largeIntegers === null) return 'no_payload';
  const { request: shown, redacted, moderation, validatorAnswers } = decodeLargeIntegers(payload);
  const timeMs = recordTimeOf(record);
  const unrecorded = entry === 'gateway' ? unrecordedIn(payload) : [];
  if (!isObject(shown) || !Array.isArray(redacted) || !unrecorded || timeMs === undefined) {
    return 'invalid_request';
  }
  const request =
    redacted.length + unrecorded.length > 0
      ? redaction.substituteRequest(entry, shown as JsonObject, redacted, unrecorded, timeMs)
      : shown;
  const id = isObject(payload.decision) ? String(payload.decision.id) : undefined;
  if (!request) return 'redacted';
  const plain = entry === 'dispatch' ? recordedDispatch(request) : { request };
  const sent = entry === 'moderate' ? recordedModeration(request, moderation) : plain;
  return { entry, ...sent, timeMs, id, recorded: validatorAnswers, isFromRecord: true };
}

/** Undefined for a record that does not say what it lacks. */
function unrecordedIn({ unrecorded }: Record<string, unknown>): FieldPath[] | undefined {
  const isList = Array.isArray(unrecorded) && unrecorded.every(Array.isArray);
  return isList ? (unrecorded as unknown[][]).map((path) => path.map(String)) : undefined;
}
