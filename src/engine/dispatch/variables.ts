import type { JsonObject } from '../../base/json.ts';
import {
  type AttachmentMetadata,
  attachmentMetadata,
} from '../../model/notifications/attachments.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';

/** A value of `ACTION_TYPE`. */
export interface ActionVariable {
  readonly id: string;
  readonly namespace: string;
  readonly tenant: string;
  readonly provider: string;
  readonly type: string;
  readonly dedupKey: string;
  readonly template: string;
  readonly payload: JsonObject;
  readonly metadata: JsonObject;
  readonly attachments: readonly AttachmentMetadata[];
}

export type DispatchVariables = {
  readonly now: bigint;
  readonly phase: 'pre';
  readonly metadata: JsonObject;
  readonly action: ActionVariable;
};

export function actionVariableOf(action: DispatchAction): ActionVariable {
  return {
    id: action.id,
    namespace: action.namespace,
    tenant: action.tenant,
    provider: action.provider,
    type: action.actionType,
    dedupKey: action.dedupKey ?? '',
    template: action.template ?? '',
    payload: action.payload,
    metadata: action.metadata,
    attachments: action.attachments.map(attachmentMetadata),
  };
}

export function dispatchVariablesOf(action: DispatchAction, nowMs: number): DispatchVariables {
  const now = BigInt(Math.floor(nowMs / 1000));
  return { now, phase: 'pre', metadata: action.metadata, action: actionVariableOf(action) };
}
