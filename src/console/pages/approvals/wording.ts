import type { Actor } from '../../../model/audit/audit-event.ts';
import type { Approval } from '../../../model/guardrails/approval.ts';
import type { ToolCall } from '../../../model/policy/request.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';

const EXCERPT_CHARACTERS = 200;

const textOf = (value: unknown): string =>
  typeof value === 'string' ? escapeInvisible(value) : '';

export function actorName({ id, type, onBehalfOf }: Actor): string {
  if (type === 'approval_link') return 'someone with the signed link';
  return escapeInvisible(onBehalfOf ? `${id}, which says it acts for ${onBehalfOf.id}` : id);
}

/** What is asked, in a few words. */
export function approvalHeadline({ kind, request = {} }: Approval): string {
  const { tool, tools, actionType, provider } = request;
  const name = textOf((tool as ToolCall | undefined)?.name);
  if (name) return `Call ${name}`;
  if (Array.isArray(tools) && tools.length > 0) return `Use ${tools.map(textOf).join(', ')}`;
  if (actionType && provider) return `Send ${textOf(actionType)} through ${textOf(provider)}`;
  if (kind === 'enforce') return 'An agent call';
  return kind === 'dispatch' ? 'A message' : 'Content under moderation';
}

export function excerptOf({ request = {} }: Approval): string {
  const { input, output, payload, tool } = request;
  const value = output || (tool as ToolCall | undefined)?.args || input || payload || '';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return escapeInvisible(text.slice(0, EXCERPT_CHARACTERS));
}

/** Each policy that asked for approval, and what it says. */
export function approvalReasons({ policies, violations = [] }: Approval): [string, string][] {
  return policies.map((name) => {
    const { message, reason } = violations.find(({ policy }) => policy === name) ?? {};
    return [name, [message, reason].map(textOf).filter(Boolean).join('\n')];
  });
}

export function timeLeft(ms: number): string {
  if (ms <= 0) return 'Time is up';
  const minutes = Math.floor(ms / 60_000);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} days left`;
  if (hours > 0) return `${hours} h ${minutes % 60} min left`;
  return minutes > 0 ? `${minutes} min left` : `${Math.ceil(ms / 1000)} s left`;
}
