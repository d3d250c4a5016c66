// Governs agents that have no code of ours. The MCP proxy, the hooks and the model proxy each turn
// a wire format into agent calls, ask a decider, and say a refusal in the agent's own protocol.

import type { JsonObject } from '../base/json.ts';
import type { AgentDecision, ToolAccess } from '../model/agents/agent-call.ts';
import type { Decision, Violation } from '../model/policy/decision.ts';
import { failsClosed } from '../model/policy/fails-closed.ts';
import type { EnforceRequest, ToolCall } from '../model/policy/request.ts';

export type { AgentDecision, ToolAccess };

/** A node, reached in process or over HTTP, or a project on the disk. */
export interface AgentDecider {
  /** Rejects when there is no decision. A node waits a while for a person, if one must approve. */
  decide(request: EnforceRequest, signal?: AbortSignal): Promise<AgentDecision>;
  /** `request` is what a call of any of the tools would send beside `tool`. It counts nothing. */
  toolAccess(request: EnforceRequest, tools: readonly ToolCall[]): Promise<ToolAccess[]>;
}

/** What `--agent` and `--environment` add to each call. */
export type AgentIdentity = Pick<EnforceRequest, 'agentId' | 'agentName' | 'environment'>;

const MCP_PREFIX = 'mcp__';

/** Agents name an MCP tool `mcp__SERVER__TOOL`. A policy sees the two apart, wherever it runs. */
export function toolCallOf(fullName: string, args?: JsonObject, server?: string): ToolCall {
  const split = fullName.startsWith(MCP_PREFIX)
    ? fullName.indexOf('__', MCP_PREFIX.length + 1)
    : -1;
  const named =
    split >= 0 && split + 2 < fullName.length
      ? { name: fullName.slice(split + 2), server: fullName.slice(MCP_PREFIX.length, split) }
      : { name: fullName, ...(server && { server }) };
  return args ? { ...named, args } : named;
}

/** The messages of the policies that took this action. */
export function reasonsFor(wanted: Violation['action'], { violations }: Decision): string[] {
  return violations
    .filter(({ action }) => action === wanted)
    .map(({ policy, message }) => `${message} (policy ${policy})`);
}

/** What to tell the agent, so that it can correct itself. Undefined if the call may run. */
export function refusalOf(decided: Decision): string | undefined {
  const { decision, faults, approval } = decided;
  if (decision === 'allow' || decision === 'warn') return undefined;
  const reasons = reasonsFor(decision, decided);
  if (decision === 'block') {
    const failed = faults
      .filter(failsClosed)
      .map(({ policy, error }) => `the policy ${policy} could not be evaluated: ${error}`);
    return `Blocked by Bylaw: ${[...reasons, ...failed].join('; ')}`;
  }
  const next = approval
    ? `The call awaits approval ${approval.id}. Send the same call again once it is approved.`
    : 'Approvals need a Bylaw node, so the call was not run.';
  return `A person must approve this call: ${reasons.join('; ')}. ${next}`;
}
