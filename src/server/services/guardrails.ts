import { Approvals } from '../../guardrails/approvals/approvals.ts';
import { endHeldCall } from '../../guardrails/approvals/enforce-approval.ts';
import { Moderations } from '../../guardrails/moderation/moderations.ts';
import { Validators } from '../../guardrails/validators/validators.ts';
import { Webhooks } from '../../guardrails/webhooks/webhooks.ts';
import type { Foundation } from './foundation.ts';
import type { ServiceOptions } from './options.ts';

export interface Guardrails {
  readonly validators: Validators;
  readonly moderations: Moderations;
  readonly approvals: Approvals;
  readonly webhooks: Webhooks;
}

export function startGuardrails(
  { source, publicUrl }: ServiceOptions,
  foundation: Foundation,
): Guardrails {
  const { nodeId, store, jobs, trail, cipher, secrets, outbound, snapshots } = foundation;
  const { counters, metrics, clock, log, running, onError } = foundation;
  const webhooks = new Webhooks({
    nodeId,
    source,
    store,
    jobs,
    trail,
    cipher,
    outbound,
    clock,
    log,
  });
  const approvals = new Approvals({
    nodeId,
    store,
    jobs,
    trail,
    cipher,
    webhooks,
    clock,
    running,
    publicUrl,
  });
  approvals.onEnd('enforce', endHeldCall(clock, metrics.decisions));
  const validators = new Validators({
    outbound,
    trail,
    secrets,
    clock,
    onFailure: (payload) => webhooks.emit(undefined, 'validator.failed', payload),
  });
  const moderations = new Moderations({
    nodeId,
    store,
    jobs,
    trail,
    cipher,
    snapshots,
    approvals,
    webhooks,
    clock,
    running,
    outside: { counters, validators, onError },
    decisions: metrics.decisions,
  });
  metrics.add([...validators.metrics.families(), ...moderations.metrics.families()]);
  metrics.add([...approvals.metrics.families(), ...webhooks.families()]);
  return { webhooks, approvals, validators, moderations };
}
