import type { Json } from '../../base/json.ts';
import type { FoundValues } from '../../detectors/pii/found-values.ts';
import type { Actor } from '../../model/audit/audit-event.ts';
import type { Decision } from '../../model/policy/decision.ts';

interface DecidedRequest<Request> {
  readonly request: Request;
  readonly decision: Decision;
  readonly actor: Actor;
}

/** Masks what came from the caller. The engine has done the decision's faults and violations. */
export function maskFindings<Request extends object>(
  { request, decision, actor }: DecidedRequest<Request>,
  values: FoundValues,
): DecidedRequest<Request> {
  const { input, output, metadata } = decision;
  const onBehalfOf = actor.onBehalfOf && {
    ...actor.onBehalfOf,
    id: values.mask(actor.onBehalfOf.id),
  };
  const changes = { metadata, input, output };
  return {
    actor: onBehalfOf ? { ...actor, onBehalfOf } : actor,
    request: maskFields(request, 'request', values),
    decision: { ...decision, ...maskFields(changes, 'decision', values) },
  };
}

const isLarge = ([name]: [string, unknown]): number => Number(['input', 'output'].includes(name));

/** The names of the fields, and the phase, are ours and not the caller's. */
function maskFields<Fields extends object>(
  fields: Fields,
  root: string,
  values: FoundValues,
): Fields {
  const present = Object.entries(fields).filter(([, value]) => value !== undefined);
  // The largest texts come last, since what follows the limit of work is masked whole.
  present.sort((left, right) => isLarge(left) - isLarge(right));
  return Object.fromEntries(
    present.map(([name, value]) => [
      name,
      name === 'phase' ? value : values.maskJson(value as Json, [root, name]),
    ]),
  ) as Fields;
}
