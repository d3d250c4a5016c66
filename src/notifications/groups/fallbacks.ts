import { isDeepStrictEqual } from 'node:util';
import { BylawError } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import type { DispatchAction } from '../../model/notifications/dispatch.ts';
import { renderTemplate } from '../../model/notifications/template.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { GroupMember } from './message.ts';

/** The recursion ends, because the compiler refuses a cycle of fallbacks. */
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
 * Members are deleted when their message is stored, so the payload for each fallback with different
 * markup is built in advance. Null means that a member's template cannot be rendered for that
 * fallback.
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
  // If any fallback differs, store all: the next fallback would otherwise inherit its payload.
  const isAlike = all.every(([, payload]) => isDeepStrictEqual(payload, message.payload));
  return isAlike ? {} : Object.fromEntries(all);
}
