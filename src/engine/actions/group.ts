import { millisecondsOf } from '../../base/duration.ts';
import { CelError } from '../../cel/error.ts';
import { linkKey } from '../checks/counting.ts';
import { dispatchStateOf } from '../dispatch/state.ts';
import { hashOf } from '../state/counters.ts';
import type { ActionLinker } from './action.ts';

/** A group never spans tenants, namespaces or providers, whatever `by` says. */
export const linkGroup: ActionLinker<'group'> = ({ by, wait, maxSize }, { linker, policy }) => {
  const keys = by.map((one) => linkKey(one, linker));
  const waitMs = millisecondsOf(wait);
  return (state) => {
    const parts = keys.map((read) => read(state.frame));
    const fault = parts.find((one) => one instanceof CelError);
    if (fault) return fault;
    const { instructions: orders, received } = dispatchStateOf(state);
    const key = hashOf(policy.name, received.namespace, received.tenant, received.provider, parts);
    orders.group = { key, values: (parts as string[][]).flat(), waitMs, maxSize };
    return undefined;
  };
};
