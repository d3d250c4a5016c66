import type { Json, JsonObject } from '../../../base/json.ts';
import type { FoundValues } from '../../../detectors/pii/found-values.ts';
import { findPiiValues } from '../../../engine/masking/find-values.ts';
import type { Actor, AuditEvent } from '../../../model/audit/audit-event.ts';
import type { RecordedAnswer } from '../../../model/guardrails/validator.ts';
import {
  type DescribedAction,
  type DispatchAction,
  describeAction,
  type RulingSummary,
} from '../../../model/notifications/dispatch.ts';
import type { FieldPath } from '../../../model/policy/reads.ts';
import type { SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { Redaction } from './redaction.ts';
import { withStorableMessages } from './storable-messages.ts';
import { withValidatorAnswers } from './validator-answers.ts';

export interface DispatchToRecord {
  readonly decision: RulingSummary;
  readonly timeMs: number;
  readonly actor: Actor;
  readonly validatorAnswers: readonly RecordedAnswer[];
  readonly traceId: string | undefined;
}

/** Hides an action's redacted fields and PII, and any copies of them in other values. */
export class ActionPrivacy {
  readonly content: SnapshotContent;
  readonly action: DescribedAction;
  readonly #redaction: Redaction;
  readonly #pii: FoundValues | undefined;

  /** `others` are further values that may hold redacted fields. */
  constructor(content: SnapshotContent, action: DispatchAction, others: readonly unknown[] = []) {
    this.content = content;
    this.action = describeAction(action);
    this.#redaction = new Redaction(content.settings.audit.redact, [this.action, ...others]);
    this.#pii = findPiiValues(content, 'dispatch', this.action);
  }

  /** Whether text derived from the action may be stored unchanged. */
  get isOpen(): boolean {
    return this.content.settings.audit.storePayload && !this.#redaction.found;
  }

  /** Empty if the records of the action leave it out. */
  get shownTenant(): string {
    const { tenant } = this.action;
    const isRedacted = this.#redaction.hides('tenant') || this.#redaction.scrub(tenant) !== tenant;
    return isRedacted || this.mask(tenant) !== tenant ? '' : tenant;
  }

  get #hasFields(): boolean {
    return this.content.settings.audit.redact.fields.length > 0;
  }

  /** The paths that `hide` has changed, from the calls that passed a path. */
  get paths(): string[] {
    return [...new Set([...this.#redaction.paths, ...(this.#pii?.paths ?? [])])];
  }

  /** Whether the audit settings hide any of what expressions read at this path. */
  hidesPath(path: FieldPath): boolean {
    if (!this.content.settings.audit.storePayload) return true;
    const [first, ...rest] = path[0] === 'action' ? path.slice(1) : path;
    const inAction = first === undefined ? [] : [first === 'type' ? 'actionType' : first, ...rest];
    return this.#redaction.hidesAnyAt(this.action, inAction);
  }

  hide<Value>(value: Value, path?: string[]): Value {
    const redacted = this.#redaction.apply(value as Json, path ?? []);
    return (this.#pii ? this.#pii.maskJson(redacted, path) : redacted) as Value;
  }

  mask(text: string): string {
    return this.#pii ? this.#pii.mask(text) : text;
  }

  hideActor(actor: Actor): Actor {
    const { onBehalfOf } = actor;
    if (!onBehalfOf) return actor;
    return { ...actor, onBehalfOf: { ...onBehalfOf, id: this.mask(onBehalfOf.id) } };
  }

  /** A record about the action. A tenant or namespace that is hidden is left out. */
  event(event: Omit<AuditEvent, 'tenant' | 'namespace'>): AuditEvent {
    const shown = (text: string): string | undefined =>
      text !== '' && this.mask(text) === text ? text : undefined;
    const actor = this.hideActor(event.actor);
    const [tenant, namespace] = [shown(this.action.tenant), shown(this.action.namespace)];
    const { action, entityType, entityId, outcome, payload } = event;
    const whole = { action, entityType, entityId, actor, tenant, namespace, outcome, payload };
    return this.#hasFields ? this.#redaction.envelope(whole, payload) : whole;
  }
}

/** Drops the trace. Drops messages too if they may reveal a value that must not be stored. */
export function storableDecision<Summary extends RulingSummary>(
  decision: Summary,
  privacy: ActionPrivacy,
): Summary {
  const untraced = decision.trace ? { ...decision, trace: undefined } : decision;
  if (privacy.isOpen) return untraced;
  const kept = withStorableMessages(untraced, privacy.content, (path) => privacy.hidesPath(path));
  if (kept.faults.length === 0) return kept;
  return { ...kept, faults: kept.faults.map((fault) => ({ ...fault, error: '[NOT STORED]' })) };
}

/** The records of one dispatch, redacted by the settings of the snapshot that ruled on it. */
export function dispatchEvents(dispatched: DispatchToRecord, privacy: ActionPrivacy): AuditEvent[] {
  const { decision, timeMs, actor, traceId, validatorAnswers } = dispatched;
  const settings = privacy.content.settings.audit;
  if (settings.decisions === 'off') return [];
  const request = settings.storePayload ? privacy.hide(privacy.action, ['request']) : null;
  const redacted = privacy.paths;
  const id = privacy.hide(decision.id);
  const kept = storableDecision(decision, privacy);
  const payload = {
    decision: id === kept.id ? kept : { ...kept, id },
    payloadStored: settings.storePayload,
    redacted,
    request,
    snapshot: decision.snapshot,
    timeMs,
    ...(traceId && { traceId }),
  } as unknown as JsonObject;
  const { outcome, snapshot, skippedByChain: skipped } = decision;
  const bare = privacy.event({
    action: 'decision.dispatch',
    entityType: 'decision',
    entityId: id,
    actor,
    outcome,
    payload,
  });
  const event = withValidatorAnswers(bare, { request: privacy.action, validatorAnswers }, settings);
  if (skipped.length === 0) return [event];
  const skip = {
    action: 'policy.chain.skipped',
    outcome: 'skipped',
    payload: { snapshot, skipped },
  };
  return [event, { ...event, ...skip }];
}
