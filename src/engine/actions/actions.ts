// An action is what a violated policy does: it raises the verdict, changes the request, or leaves
// an instruction for the node. This table links each type to a closure.

import type { Verdict } from '../../model/policy/decision.ts';
import type { ActionType } from '../../model/schema/actions.ts';
import type { CompiledAction } from '../../model/snapshot/snapshot.ts';
import { dispatchStateOf } from '../dispatch/state.ts';
import type { LinkContext } from '../link-context.ts';
import type { ActionLinker, LinkedAction } from './action.ts';
import { linkCache } from './cache.ts';
import { linkDelay } from './delay.ts';
import { linkGroup } from './group.ts';
import { linkMask } from './mask.ts';
import { linkModify } from './modify.ts';
import { linkRespond } from './respond.ts';
import { linkTrack } from './track.ts';

const raises = (verdict: Verdict) => (): LinkedAction => (state) => state.raise(verdict);

const ACTIONS: { [Name in ActionType]: ActionLinker<Name> } = {
  // It lifts nothing: a block that an earlier policy reached still stands.
  allow: () => (state) => {
    state.ended = true;
  },
  warn: raises('warn'),
  block: raises('block'),
  // The engine only says that an approval is needed. The node opens it.
  require_approval: raises('require_approval'),
  mask: linkMask,
  modify: linkModify,
  reroute:
    ({ provider }) =>
    (state) => {
      dispatchStateOf(state).instructions.provider = provider;
    },
  group: linkGroup,
  workflow:
    ({ workflow }) =>
    (state) => {
      dispatchStateOf(state).instructions.workflow = workflow;
    },
  delay: linkDelay,
  cache: linkCache,
  respond: linkRespond,
  track: linkTrack,
  // These two run only once counting has found a repeat, or a request over the limit.
  deduplicate: raises('block'),
  throttle: raises('block'),
};

export function linkAction(action: CompiledAction, context: LinkContext): LinkedAction {
  return (ACTIONS[action.type] as ActionLinker<ActionType>)(action, context);
}
