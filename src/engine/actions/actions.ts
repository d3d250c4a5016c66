import type { ActionType } from '../../model/schema/actions.ts';
import type { CompiledAction } from '../../model/snapshot/snapshot.ts';
import type { LinkContext } from '../link-context.ts';
import type { ActionLinker, LinkedAction } from './action.ts';
import { allow } from './allow.ts';
import { block } from './block.ts';
import { linkCache } from './cache.ts';
import { linkGroup } from './group.ts';
import { linkMask } from './mask.ts';
import { linkModify } from './modify.ts';
import { requireApproval } from './require-approval.ts';
import { linkReroute } from './reroute.ts';
import { linkRespond } from './respond.ts';
import { linkTrack } from './track.ts';
import { warn } from './warn.ts';
import { linkWorkflow } from './workflow.ts';

const ACTIONS: { [Name in ActionType]: ActionLinker<Name> } = {
  allow: () => allow,
  warn: () => warn,
  block: () => block,
  require_approval: () => requireApproval,
  mask: linkMask,
  modify: linkModify,
  reroute: linkReroute,
  group: linkGroup,
  workflow: linkWorkflow,
  cache: linkCache,
  respond: linkRespond,
  track: linkTrack,
  // Their gates have found a repeat, or an action over the limit.
  deduplicate: () => block,
  throttle: () => block,
};

export function linkAction(action: CompiledAction, context: LinkContext): LinkedAction {
  return (ACTIONS[action.type] as ActionLinker<ActionType>)(action, context);
}
