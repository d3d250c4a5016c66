import { stringifyExactJson } from '../../base/exact-json.ts';
import { isObject } from '../../base/json.ts';
import type { ValidatorSubject } from '../../model/guardrails/validator.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import { findVerdict } from './judge-answer.ts';
import { instructionsOf, responseFormatOf } from './judge-prompt.ts';
import { truncationOf, usageOf } from './judge-usage.ts';
import { parseJudgeVerdict } from './judge-verdict.ts';
import type { ValidatorCall, ValidatorProtocol } from './protocol.ts';

const textToJudge = ({ phase = 'pre', input = '', output = '' }: ValidatorSubject): string =>
  phase === 'pre' ? input : output;

function userMessageOf(subject: ValidatorSubject): string {
  const { tool, model, sessionId } = subject;
  const call = tool && { tool, model: model || undefined, sessionId: sessionId || undefined };
  return stringifyExactJson({ content: textToJudge(subject), ...call });
}

/** All that a judge may quote. A tool call is there as it was sent, and with its strings unescaped. */
function quotableTextOf(subject: ValidatorSubject): string {
  const texts = [textToJudge(subject)];
  const collect = (_key: string, value: unknown): unknown => {
    if (typeof value === 'string') texts.push(value);
    return value;
  };
  if (subject.tool) texts.push(stringifyExactJson(subject.tool, collect));
  return texts.join('\n');
}

const promptOf = ({ validator, subject }: ValidatorCall): { system: string; user: string } => ({
  system: instructionsOf(validator, subject.tool !== undefined),
  user: userMessageOf(subject),
});

/** How the base addresses that providers give out end. Any other path is the endpoint itself. */
const BASE_PATH =
  /(\/(?:v\d+(?:(?:alpha|beta)\d*)?|openai|openapi|compat|openai\/deployments\/[^/]+))\/*$/;

export const llmValidator: ValidatorProtocol = {
  refusalOf({ validator: { maxInput }, subject }) {
    if (maxInput === undefined) return undefined;
    const length =
      textToJudge(subject).length + (subject.tool ? stringifyExactJson(subject.tool).length : 0);
    if (length <= maxInput) return undefined;
    return `the content has ${length} characters, and maxInput is ${maxInput}, so it was not called`;
  },

  request(call) {
    const { validator, secrets } = call;
    const { system, user } = promptOf(call);
    const { model, apiKey, temperature, maxTokens, maxTokensField } = validator;
    const body = JSON.stringify({
      model,
      messages: [
        { role: 'system', content: system },
        { role: 'user', content: user },
      ],
      response_format: responseFormatOf(validator),
      temperature,
      [maxTokensField ?? 'max_completion_tokens']: maxTokens,
    });
    const headers: Record<string, string> = {};
    if (apiKey) headers.authorization = `Bearer ${secrets.get(apiKey).reveal()}`;
    const url = new URL(validator.url);
    url.pathname = url.pathname.replace(BASE_PATH, '$1/chat/completions');
    return { url: url.href, headers, body };
  },

  read({ choices, usage: counted }, call) {
    const usage = usageOf(counted, call.validator);
    const [choice] = Array.isArray(choices) ? choices : [];
    if (!isObject(choice) || !isObject(choice.message)) {
      return { outcome: { error: 'the answer is not a chat completion' }, usage };
    }
    const outcome = outcomeOf(choice.message, choice.finish_reason, call);
    // A part is enough to deny, and a fault in its place could fail open.
    const isDenial = 'decision' in outcome && outcome.decision === 'deny';
    const error = !isDenial && truncationOf(counted, promptOf(call));
    return { outcome: error ? { error } : outcome, usage, contentAtFault: true };
  },

  // The error's message may repeat the key, so only names such as `model_not_found` are taken.
  causeIn: ({ error }) =>
    (isObject(error) ? [error.code, error.param] : [])
      .filter((name) => typeof name === 'string' && /^[a-z_]{1,40}$/.test(name))
      .join(': '),
};

/** Some servers answer in parts, of which the model's thoughts are one. */
function textIn(content: unknown): string {
  if (!Array.isArray(content)) return typeof content === 'string' ? content : '';
  return content.map((part) => (isObject(part) && part.type === 'text' ? part.text : '')).join('');
}

function outcomeOf(
  { content, refusal }: Record<string, unknown>,
  finishReason: unknown,
  { validator, subject }: ValidatorCall,
): ValidatorOutcome {
  if (refusal) return { error: 'the model refused to judge the content' };
  if (finishReason === 'content_filter') return { error: 'a content filter stopped the answer' };
  if (finishReason === 'length') return { error: 'the answer was cut off; raise maxTokens' };
  const quotable = quotableTextOf(subject);
  // The model sees `model` and `sessionId` too, so a verdict could be planted there.
  const judged = [quotable, subject.model, subject.sessionId].join('\n');
  return findVerdict(textIn(content), judged, (verdict) =>
    parseJudgeVerdict(verdict, validator, quotable),
  );
}
