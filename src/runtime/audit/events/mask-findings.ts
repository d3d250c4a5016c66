import type { Json } from '../../../base/json.ts';
import type { FoundValues } from '../../../detectors/pii/found-values.ts';
import type { Actor } from '../../../model/audit/audit-event.ts';
import type { Decision } from '../../../model/policy/decision.ts';

interface DecidedRequest<Request> {
  readonly request: Request;
  readonly decision: Decision;
  readonly actor: Actor;
}

/** Masks PII in what came from the caller. The engine has already masked faults and violations. */
export function maskFindings<Request extends object>(
  { request, decision, actor }: DecidedRequest<Request>,
  values: FoundValues,
): DecidedRequest<Request> {
  const { input, output, metadata, tool } = decision;
  const onBehalfOf = actor.onBehalfOf && {
    ...actor.onBehalfOf,
    id: values.mask(actor.onBehalfOf.id),
  };
  const changes = { metadata, tool, input, output };
  return {
    actor: onBehalfOf ? { ...actor, onBehalfOf } : actor,
    request: maskFields(request, 'request', values),
    decision: { ...decision, ...maskFields(changes, 'decision', values) },
  };
}

const isLarge = ([name]: [string, unknown]): number =>
  Number(['input', 'output', 'tool'].includes(name));

/** Top-level field names and `phase` come from Bylaw, not the caller, so they are not masked. */
function maskFields<Fields extends object>(
  fields: Fields,
  root: string,
  values: FoundValues,
): Fields {
  const present = Object.entries(fields).filter(([, value]) => value !== undefined);
  // The largest texts go last, because every text after the work limit is masked entirely.
  present.sort((left, right) => isLarge(left) - isLarge(right));
  return Object.fromEntries(
    present.map(([name, value]) => [
      name,
      name === 'phase' ? value : values.maskJson(value as Json, [root, name]),
    ]),
  ) as Fields;
}
