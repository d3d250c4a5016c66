import type { JsonObject } from '../../base/json.ts';
import type { EnforceRequest, ToolCall } from '../../model/policy/request.ts';
import type { Phase } from '../../model/schema/policy.ts';
import type { RequestState } from '../request-state.ts';

export type EnforceVariables = {
  readonly now: bigint;
  readonly phase: Phase;
  readonly metadata: JsonObject;
  readonly input: string;
  readonly output: string;
  readonly agentId: string;
  readonly agentName: string;
  readonly environment: string;
  readonly orgId: string;
  readonly tools: readonly string[];
  readonly tool: Required<ToolCall>;
  readonly model: string;
  readonly sessionId: string;
  readonly cost: number;
};

const NO_TOOLS: readonly string[] = Object.freeze([]);
const NO_METADATA: JsonObject = Object.freeze({});
const NO_TOOL: Required<ToolCall> = Object.freeze({ name: '', args: NO_METADATA, server: '' });

/** The tool that is called counts as one of `tools`, so that rules about those cover it. */
function toolsOf(request: EnforceRequest): readonly string[] {
  const [tools, tool] = [request.tools ?? NO_TOOLS, request.tool];
  return !tool || tools.includes(tool.name) ? tools : [...tools, tool.name];
}

export function enforceVariablesOf(request: EnforceRequest, nowMs: number): EnforceVariables {
  const { tool } = request;
  return {
    now: BigInt(Math.floor(nowMs / 1000)),
    phase: request.phase ?? 'pre',
    metadata: request.metadata ?? NO_METADATA,
    input: request.input ?? '',
    output: request.output ?? '',
    agentId: request.agentId ?? '',
    agentName: request.agentName ?? '',
    environment: request.environment ?? '',
    orgId: request.orgId ?? '',
    tools: toolsOf(request),
    tool: tool
      ? { name: tool.name, args: tool.args ?? NO_TOOL.args, server: tool.server ?? '' }
      : NO_TOOL,
    model: request.model ?? '',
    sessionId: request.sessionId ?? '',
    cost: request.cost ?? 0,
  };
}

/** For checks and actions that the compiler allows only where these variables exist. */
export function agentCallOf({ variables }: RequestState): EnforceVariables {
  return variables as EnforceVariables;
}
