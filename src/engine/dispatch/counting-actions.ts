import { exactCanonicalJson } from '../../base/canonical-json.ts';
import { millisecondsOf } from '../../base/duration.ts';
import { CelError } from '../../cel/error.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import type { CompiledActionOf } from '../../model/snapshot/snapshot.ts';
import type { CheckOutcome, LinkedCheck } from '../checks/check.ts';
import { type CounterAccess, linkCounting } from '../checks/counting.ts';
import type { LinkContext } from '../link-context.ts';
import { hashOf } from '../state/counters.ts';
import { dispatchStateOf } from './state.ts';

type Take = (access: CounterAccess) => Promise<CheckOutcome>;

/** For a policy that deduplicates or throttles: a request that meets its check is then counted. */
export function withCountingAction(
  check: LinkedCheck | undefined,
  context: LinkContext,
): LinkedCheck | undefined {
  const { action, mode } = context.policy;
  if (action.type !== 'deduplicate' && action.type !== 'throttle') return check;
  const take = action.type === 'throttle' ? throttle(action) : deduplicate(action);
  const count = linkCounting(action.key, context, mode === 'shadow' ? take : recordingOutage(take));
  const gate = context.override?.(count, context.policy, 'action') ?? count;
  if (!check) return gate;
  return (state) => {
    const outcome = check(state);
    return outcome === false || outcome instanceof CelError ? outcome : gate(state);
  };
}

/** A database outage fails the whole dispatch. As a policy's fault, it would drop or repeat it. */
function recordingOutage(take: Take): Take {
  return (access) =>
    take(access).catch((error: unknown) => {
      dispatchStateOf(access.state).outage = error;
      return true;
    });
}

function throttle({ limit, window }: CompiledActionOf<'throttle'>): Take {
  const budget = { limit, window: millisecondsOf(window) };
  return async ({ state, key, counters, counts }) => {
    const { reservation, resetInMs } = await counters.reserve(key, 1, budget, state.timeMs);
    if (!reservation) return limit === 0 || { details: { retryAfterMs: resetInMs } };
    if (counts) state.onBlocked(() => counters.settle(reservation, 0, state.timeMs));
    return false;
  };
}

function deduplicate({ window, key: stated }: CompiledActionOf<'deduplicate'>): Take {
  const windowMs = millisecondsOf(window);
  return async (access) => {
    const { counters, counts } = access;
    const state = dispatchStateOf(access.state);
    const { received, timeMs } = state;
    const identity = stated ? null : (received.dedupKey ?? contentOf(received));
    const key = [hashOf(access.key, received.namespace, received.tenant, identity)];
    // By id, so that a retry after a crash is not taken for a repeat of what was never stored.
    const owner = hashOf(received.id);
    if (!(await counters.claim(key, owner, timeMs + windowMs, timeMs))) return true;
    if (!counts) return false;
    state.claims.push({ key, owner });
    state.onBlocked(async () => state.keepsClaims || counters.releaseClaim(key, owner, timeMs));
    return false;
  };
}

/** As it came, since masking makes different messages alike. Tags and level choose the route. */
function contentOf(action: DispatchAction): string[] {
  const { provider, actionType, template, payload, metadata, attachments } = action;
  const { tags, level } = metadata;
  return [
    exactCanonicalJson({ provider, actionType, template, payload, tags, level }),
    ...attachments.flatMap(({ filename, dataBase64 }) => [filename, dataBase64]),
  ];
}
