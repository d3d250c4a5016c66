import { CelError } from '../../cel/error.ts';
import { LIMITS } from '../../model/limits.ts';
import { linkKey } from '../checks/counting.ts';
import { dispatchStateOf } from '../dispatch/state.ts';
import type { ActionLinker } from './action.ts';

const UNUSABLE = new CelError(
  `the key of an event has at most ${LIMITS.dedupKeyCharacters} characters, and no NUL`,
);

export const linkTrack: ActionLinker<'track'> = (action, { linker, policy }) => {
  const read = action.key && linkKey(action.key, linker);
  return (state) => {
    const { events, received } = dispatchStateOf(state);
    const parts = read ? read(state.frame) : [received.dedupKey ?? received.id];
    if (parts instanceof CelError) return parts;
    // Callers spell the key in a URL, so it stays readable. Escapes keep its parts apart.
    const key = parts.length > 1 ? parts.map(escaped).join(':') : parts.join('');
    if (key.length > LIMITS.dedupKeyCharacters || key.includes('\0')) return UNUSABLE;
    events.push({ policy: policy.name, stateMachine: action.stateMachine, key });
    return undefined;
  };
};

function escaped(part: string): string {
  return part.replace(/[~:]/g, '~$&');
}
