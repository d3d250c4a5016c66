import type { Awaitable } from '../../base/awaitable.ts';
import type { CelError } from '../../cel/error.ts';
import type { ActionType } from '../../model/schema/actions.ts';
import type { CompiledActionOf } from '../../model/snapshot/snapshot.ts';
import type { CheckFinding } from '../checks/check.ts';
import type { LinkContext } from '../link-context.ts';
import type { RequestState } from '../request-state.ts';

// biome-ignore lint/suspicious/noConfusingVoidType: most actions return nothing
export type ActionOutcome = CelError | void;

/** Runs when an enforcing policy is violated. To give an error, throw or reject is a fault. */
export type LinkedAction = (
  state: RequestState,
  finding: CheckFinding | undefined,
) => Awaitable<ActionOutcome>;

export type ActionLinker<Name extends ActionType> = (
  action: CompiledActionOf<Name>,
  context: LinkContext,
) => LinkedAction;
