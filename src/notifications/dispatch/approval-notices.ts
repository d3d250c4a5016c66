import type { JsonObject } from '../../base/json.ts';
import type { OnRequest } from '../../guardrails/approvals/approvals.ts';
import type { Approval } from '../../model/guardrails/approval.ts';
import type { CompiledProvider } from '../../model/notifications/provider.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { Dependencies } from '../dependencies.ts';
import type { Outbox } from '../sending/outbox.ts';
import type { NewDelivery } from '../sending/outgoing.ts';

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

/**
 * The notice has a subject and a body, which every provider accepts. It holds nothing from the
 * request, so a requester can choose neither its words nor its destination.
 */
function payloadOf(approval: Approval, link: string | undefined): JsonObject {
  const { id, policies, expiresAt, kind, tenant } = approval;
  const subject = `Approval needed: ${policies.join(', ')}`;
  const how = link ?? `GET /v1/approvals/${id}`;
  const body = `A request waits for a decision until ${expiresAt}.\n\n${how}\n`;
  const facts = { approvalId: id, kind, policies, expiresAt };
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
    for (const provider of providersToNotify(content, approval)) {
      await outbox.enqueue(tx, approvalNoticeOf(approval, link, provider), engine);
    }
  };
}
