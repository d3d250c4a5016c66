import { isObject, type Json, type JsonObject, setOwn } from '../../base/json.ts';
import { type CallChanges, CallChangesSchema } from '../../model/schema/actions.ts';
import { validatorFor } from '../../model/validation/validate.ts';
import { dispatchStateOf } from '../dispatch/state.ts';
import { linkMessageChanges } from '../gateway/modify.ts';
import { invalidSnapshot } from '../load-snapshot.ts';
import type { ActionLinker } from './action.ts';

const validateCallChanges = validatorFor(CallChangesSchema);

export const linkModify: ActionLinker<'modify'> = ({ set }, { entry, policy }) => {
  if (entry === 'gateway') return linkMessageChanges(set, policy.name);
  if (entry === 'dispatch') {
    return (state) => {
      const { action } = dispatchStateOf(state).variables;
      state.change({ action: { ...action, payload: merged(action.payload, set) } });
    };
  }
  const [problem] = validateCallChanges(set);
  if (problem) throw invalidSnapshot(`${policy.name} cannot modify a call: ${problem.message}`);
  const { metadata, ...texts } = set as CallChanges;
  if (!metadata) return (state) => state.change(texts);
  return (state) =>
    state.change({ ...texts, metadata: merged(state.variables.metadata, metadata) });
};

/** Maps merge at every depth; anything else is replaced. Neither argument is changed. */
function merged(target: JsonObject, changes: JsonObject): JsonObject {
  const result: Record<string, Json> = { ...target };
  for (const [key, change] of Object.entries(changes)) {
    const current = Object.hasOwn(target, key) ? target[key] : undefined;
    // The copy keeps a caller who edits the decision from editing the snapshot.
    const value =
      isObject(current) && isObject(change)
        ? merged(current as JsonObject, change as JsonObject)
        : copyOf(change);
    setOwn(result, key, value);
  }
  return result;
}

function copyOf(value: Json): Json {
  return typeof value === 'object' ? structuredClone(value) : value;
}
