import { type Static, Type } from '@sinclair/typebox';
import type { JsonObject } from '../../base/json.ts';
import type { Actor } from '../audit/audit-event.ts';
import { fields, oneOf, timestamp } from '../validation/fields.ts';

export const APPROVAL_STATUSES = ['pending', 'approved', 'rejected', 'expired'] as const;
export type ApprovalStatus = (typeof APPROVAL_STATUSES)[number];

export const DEFAULT_APPROVAL_TIMEOUT = '1h';

const object = <Shape>(description: string) =>
  Type.Unsafe<Shape>({ type: 'object', additionalProperties: true, description });

export const ApprovalTicketSchema = fields(
  {
    id: Type.String({ description: 'For GET /v1/approvals/ID.' }),
    expiresAt: timestamp('From then on it cannot be approved.'),
  },
  { description: 'The approval that the request waits for.' },
);

export const ApprovalSchema = fields(
  {
    ...ApprovalTicketSchema.properties,
    status: oneOf(APPROVAL_STATUSES),
    kind: Type.String({ description: 'The entry point that asked, such as `enforce`.' }),
    subjectId: Type.String({ description: 'The id of the decision or the run that waits.' }),
    tenant: Type.Optional(Type.String()),
    policies: Type.Array(Type.String(), { description: 'Those that asked for approval.' }),
    requestedBy: object<Actor>('The key that sent the request.'),
    createdAt: timestamp('When it was asked for.'),
    decidedAt: Type.Optional(timestamp('When it was approved or rejected.')),
    decidedBy: Type.Optional(object<Actor>('Who approved or rejected it.')),
    comment: Type.Optional(Type.String({ description: 'What the approver wrote.' })),
    request: Type.Optional(object<JsonObject>('For approvers: as masked and redacted.')),
    violations: Type.Optional(Type.Array(object<JsonObject>('For approvers: why it waits.'))),
    unreadable: Type.Optional(
      Type.Boolean({ description: 'True when this node lacks the key that encrypted it.' }),
    ),
  },
  { title: 'Approval', description: 'A request that waits, or waited, for a person.' },
);

export type ApprovalTicket = Static<typeof ApprovalTicketSchema>;
export type Approval = Static<typeof ApprovalSchema>;
