import { stringifyExactJson } from '../../base/exact-json.ts';
import { fitText, oneLine } from '../../base/fit-text.ts';
import { isObject, type Json, type JsonObject } from '../../base/json.ts';
import type { OnRequest } from '../../guardrails/approvals/approvals.ts';
import type { Approval } from '../../model/guardrails/approval.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Outbox } from '../sending/outbox.ts';
import type { NewDelivery } from '../sending/outgoing.ts';

const MAX_LINE_CHARACTERS = 300;
/** A larger tool call is in the payload by its name alone. */
const MAX_TOOL_CHARACTERS = 8 * 1024;

function providersToNotify(
  { policies, providers }: SnapshotContent,
  approval: Approval,
): CompiledProvider[] {
  const requiring = policies.filter(({ name }) => approval.policies.includes(name));
  const named = new Set(
    requiring.flatMap(({ action }) =>
      action.type === 'require_approval' && action.notify ? [action.notify] : [],
    ),
  );
  return providers.filter(({ name }) => named.has(name));
}

/** The requester's words must not pass for a line of the notice, or reorder one. */
function lineOf(label: string, text: string): string {
  return `${label}: ${fitText(oneLine(text).replace(/\p{Cf}/gu, ''), MAX_LINE_CHARACTERS)}\n`;
}

/** What the policies said, and the tool call if there is one, as lines and as fields. */
function detailsOf({ policies, violations = [], request = {} }: Approval): [string, JsonObject] {
  const messages = violations
    .filter(({ policy }) => policies.includes(String(policy)))
    .map(({ message }) => String(message));
  const lines = messages.map((message) => lineOf('Reason', message));
  const { tool, model, sessionId } = request;
  if (tool === undefined) return [lines.join(''), { messages }];
  const call: Record<string, Json> = { tool };
  const text = stringifyExactJson(tool);
  lines.push(lineOf('Tool call', text));
  if (text.length > MAX_TOOL_CHARACTERS && isObject(tool)) {
    call.tool = { name: fitText(String(tool.name), MAX_LINE_CHARACTERS) };
  }
  for (const [name, label, value] of [
    ['model', 'Model', model],
    ['sessionId', 'Session', sessionId],
  ] as const) {
    if (!value) continue;
    call[name] = fitText(String(value), MAX_LINE_CHARACTERS);
    lines.push(lineOf(label, String(value)));
  }
  return [lines.join(''), { messages, ...call }];
}

/**
 * The notice has a subject and a body, which every provider accepts and sends as plain text. What
 * the requester chose comes after the link, and is in no field that names a destination.
 */
function payloadOf(approval: Approval, link: string | undefined): JsonObject {
  const { id, policies, expiresAt, kind, tenant } = approval;
  const subject = `Approval needed: ${policies.join(', ')}`;
  const how = link ?? `GET /v1/approvals/${id}`;
  const [lines, details] = detailsOf(approval);
  const body = `A request waits for a decision until ${expiresAt}.\n\n${how}\n\n${lines}`;
  const facts = { approvalId: id, kind, policies, expiresAt, ...details };
  return { subject, body, ...facts, ...(tenant && { tenant }), ...(link && { link }) };
}

function approvalNoticeOf(
  approval: Approval,
  link: string | undefined,
  { name: provider, type }: CompiledProvider,
): NewDelivery {
  const { id, tenant = '', createdAt } = approval;
  return {
    idempotencyKey: `approval:${id}:${provider}`,
    actor: { id, type: 'approval' },
    isConfidential: true,
    action: {
      id: `approval:${id}`,
      namespace: 'bylaw',
      tenant,
      provider,
      actionType: 'approval_requested',
      // Anyone with the link can approve, and a log is read by more people than the approvers.
      payload: payloadOf(approval, type === 'log' ? undefined : link),
      metadata: {},
      attachments: [],
      createdAt,
    },
  };
}

/** Sends the link of a new approval to the provider that its policies name in `notify`. */
export function notifyApprovers({ running }: Dependencies<'running'>, outbox: Outbox): OnRequest {
  return async (tx, { approval, link, content }) => {
    const engine = running();
    if (!engine) return;
    // An encrypted approval keeps its request whatever the settings, but a provider may be a log.
    const shown = content.settings.audit.storePayload ? approval : { ...approval, request: {} };
    for (const provider of providersToNotify(content, approval)) {
      await outbox.enqueue(tx, approvalNoticeOf(shown, link, provider), engine);
    }
  };
}
