import { isObject } from '../../../base/json.ts';
import type { Fields } from '../../../engine/model-formats/texts.ts';
import {
  countOf,
  deletionOf,
  fieldsOf,
  objectsIn,
  openAiUsage,
  outputCap,
  removalFrom,
  roleOfMessage,
  stringOf,
  turnsAt,
} from './body-fields.ts';
import { chatCallsIn } from './chat-calls.ts';
import { ChatStream } from './chat-stream.ts';
import type { ModelFormat, OfferedTool, ToolOffer } from './format.ts';

/** In a tool, a choice or a call, the member that has the name. */
function detailsOf(holder: Fields): Fields {
  return fieldsOf(holder[stringOf(holder.type) || 'function']);
}

function toolsIn(list: unknown, whenEmpty?: () => void): OfferedTool[] {
  return objectsIn(list).map((tool) => {
    const type = stringOf(tool.type) || 'function';
    const isHosted = type !== 'function' && type !== 'custom';
    // The entries of the older `functions` have no member around their name.
    const name = isHosted ? type : stringOf(detailsOf(tool).name ?? tool.name);
    return { name, isHosted, remove: removalFrom(list, tool, whenEmpty) };
  });
}

function offerOf(request: Fields): ToolOffer {
  const tools = [
    ...toolsIn(request.tools, deletionOf(request, 'tools', 'tool_choice', 'parallel_tool_calls')),
    ...toolsIn(request.functions, deletionOf(request, 'functions', 'function_call')),
  ];
  if (request.web_search_options) {
    const remove = deletionOf(request, 'web_search_options');
    tools.push({ name: 'web_search', isHosted: true, remove });
  }
  const choice = request.tool_choice ?? request.function_call;
  if (!isObject(choice)) return { tools, chosen: [], isRequired: choice === 'required' };
  if (choice.type !== 'allowed_tools')
    return { tools, chosen: toolsIn([choice]), isRequired: true };
  const allowed = detailsOf(choice);
  const chosen = toolsIn(allowed.tools, () => {
    if (request.tools) request.tool_choice = 'none';
  });
  return { tools, chosen, isRequired: allowed.mode === 'required' };
}

export const CHAT: ModelFormat = {
  name: 'chat',
  turnsOf: (request) => [
    ...turnsAt(request, 'messages', roleOfMessage),
    ...turnsAt(request, 'prediction'),
  ],
  offerOf,
  outputCapOf: ({ max_tokens, max_completion_tokens, n }) =>
    outputCap(max_tokens, max_completion_tokens) * Math.max(1, countOf(n)),
  callsIn: chatCallsIn,
  usageOf({ prompt_tokens: input, prompt_tokens_details, completion_tokens, total_tokens }) {
    // Some servers count a model's thinking only in the total.
    const output = Math.max(countOf(completion_tokens), countOf(total_tokens) - countOf(input));
    return openAiUsage(input, prompt_tokens_details, output);
  },
  streamReaderFor: (request) => new ChatStream(request),
};
