import { stringifyExactJson } from '../../base/exact-json.ts';
import { isObject } from '../../base/json.ts';
import type { CompiledValidator, ValidatorSubject } from '../../model/guardrails/validator.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import { instructionsOf, responseFormatOf } from './judge-prompt.ts';
import { parseJudgeVerdict } from './judge-verdict.ts';
import {
  parseObject,
  type TokenUsage,
  type ValidatorCall,
  type ValidatorProtocol,
} from './protocol.ts';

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

export const llmValidator: ValidatorProtocol = {
  request({ validator, subject, secrets }) {
    const { model, apiKey, temperature, maxTokens, maxTokensField } = validator;
    const body = JSON.stringify({
      model,
      messages: [
        { role: 'system', content: instructionsOf(validator, subject.tool !== undefined) },
        { role: 'user', content: userMessageOf(subject) },
      ],
      response_format: responseFormatOf(validator),
      temperature,
      [maxTokensField ?? 'max_completion_tokens']: maxTokens,
    });
    const headers: Record<string, string> = {};
    if (apiKey) headers.authorization = `Bearer ${secrets.get(apiKey).reveal()}`;
    // Providers give out their address as a base that ends in /v1.
    const url = new URL(validator.url);
    url.pathname = url.pathname.replace(/\/v1\/?$/, '/v1/chat/completions');
    return { url: url.href, headers, body };
  },

  read({ choices, usage: counted }, call) {
    const usage = usageOf(counted, call.validator);
    const [choice] = Array.isArray(choices) ? choices : [];
    if (!isObject(choice) || !isObject(choice.message)) {
      return { outcome: { error: 'the answer is not a chat completion' }, usage };
    }
    const outcome = outcomeOf(choice.message, choice.finish_reason, call);
    return { outcome, usage, contentAtFault: true };
  },

  // The error's message may repeat the key, so only names such as `model_not_found` are taken.
  causeIn: ({ error }) =>
    (isObject(error) ? [error.code, error.param] : [])
      .filter((name) => typeof name === 'string' && /^[a-z_]{1,40}$/.test(name))
      .join(': '),
};

function outcomeOf(
  { content, refusal }: Record<string, unknown>,
  finishReason: unknown,
  { validator, subject }: ValidatorCall,
): ValidatorOutcome {
  if (refusal) return { error: 'the model refused to judge the content' };
  if (finishReason === 'content_filter') return { error: 'a content filter stopped the answer' };
  if (finishReason === 'length') return { error: 'the answer was cut off; raise maxTokens' };
  const fenced = /^\s*```(?:json)?\n(.*)```\s*$/s;
  const written = typeof content === 'string' && parseObject(fenced.exec(content)?.[1] ?? content);
  if (!written) return { error: "the model's answer is not a JSON object" };
  return parseJudgeVerdict(written, validator, quotableTextOf(subject));
}

const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;

function usageOf(counted: unknown, { prices }: CompiledValidator): TokenUsage | undefined {
  if (!isObject(counted)) return undefined;
  const { prompt_tokens: inputTokens, completion_tokens: outputTokens } = counted;
  if (!isCount(inputTokens) || !isCount(outputTokens)) return undefined;
  if (!prices) return { inputTokens, outputTokens };
  const cost = (inputTokens * prices.input + outputTokens * prices.output) / 1e6;
  return { inputTokens, outputTokens, cost: Number(cost.toPrecision(12)) };
}
