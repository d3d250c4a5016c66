import { isDeepStrictEqual } from 'node:util';
import { BylawError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { GroupMember } from './message.ts';

/** The compiler refuses a loop of fallbacks. */
function fallbacksOf(provider: string, content: SnapshotContent): string[] {
  const next = content.providers.find(({ name }) => name === provider)?.circuitBreaker.fallback;
  return next === undefined ? [] : [next, ...fallbacksOf(next, content)];
}

function renderedFor(provider: string, member: GroupMember, content: SnapshotContent): GroupMember {
  const { action, unrendered } = member;
  const source = { ...action, provider, payload: unrendered ?? action.payload };
  const payload = unrendered ? renderTemplate(content, source) : action.payload;
  return { ...member, action: { ...source, payload } };
}

/**
 * The members are gone once their message is stored, so it is composed beforehand for each fallback
 * whose markup differs. Null stands for one that a member's template cannot be rendered for.
 */
export function fallbackPayloadsOf(
  message: DispatchAction,
  members: readonly GroupMember[],
  content: SnapshotContent,
  compose: (members: readonly GroupMember[]) => JsonObject,
): Record<string, JsonObject | null> {
  const payloadFor = (provider: string): JsonObject | null => {
    try {
      return compose(members.map((member) => renderedFor(provider, member, content)));
    } catch (error) {
      if (error instanceof BylawError) return null;
      throw error;
    }
  };
  const all = fallbacksOf(message.provider, content).map(
    (name) => [name, payloadFor(name)] as const,
  );
  // After a fallback with a payload of its own, the next cannot rely on being handed the first.
  const isAlike = all.every(([, payload]) => isDeepStrictEqual(payload, message.payload));
  return isAlike ? {} : Object.fromEntries(all);
}
