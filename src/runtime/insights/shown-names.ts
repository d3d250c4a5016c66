import type { FoundValues } from '../../detectors/pii/found-values.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { EnforceRequest } from '../../model/policy/request.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { changesIn } from '../audit/events/decision-events.ts';
import { Redaction } from '../audit/events/redaction.ts';
import type { CallNames } from '../metrics/observer.ts';

interface DecidedCall {
  readonly request: EnforceRequest;
  readonly decision: Decision;
  readonly caller: string;
  readonly pii: FoundValues | undefined;
}

/** A name that the audit record would not show whole is empty. */
export function shownNames(
  { request, decision, caller, pii }: DecidedCall,
  { settings }: SnapshotContent,
): CallNames {
  const { orgId: tenant = '', agentId: agent = '', model = '' } = request;
  const { redact } = settings.audit;
  const redaction =
    redact.fields.length > 0 ? new Redaction(redact, [request, changesIn(decision)]) : undefined;
  if (!redaction && !pii) return { caller, tenant, agent, model };
  const shown = (field: string, name: string): string => {
    const isRedacted = redaction && (redaction.hides(field) || redaction.scrub(name) !== name);
    return isRedacted || (name && pii && pii.mask(name) !== name) ? '' : name;
  };
  return {
    caller,
    tenant: redaction?.hides('tenant') ? '' : shown('orgId', tenant),
    agent: shown('agentId', agent),
    model: shown('model', model),
  };
}
