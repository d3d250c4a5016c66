// Reads a completion's `usage`: what the call cost, and whether the server read the whole prompt.

import { isObject } from '../../base/json.ts';
import type { CompiledValidator } from '../../model/guardrails/validator.ts';
import type { TokenUsage } from './protocol.ts';

type Counts = Record<string, unknown>;

/** A prompt of fewer tokens fits any model. */
const MIN_CONTEXT_TOKENS = 1024;
/** Room for a tokenizer that does better than `fewestTokensOf` expects. */
const MARGIN = 0.7;
/** The most that a server's chat template is taken to add. */
const TEMPLATE_TOKENS = 64;

const IDEOGRAPH = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}`;
/** Each is about the most that one token holds. One mark before a word may be a part of its token. */
const PIECE = new RegExp(
  [
    String.raw`[\p{sc=Hiragana}\p{sc=Katakana}][${IDEOGRAPH}ー]{0,5}`,
    `[${IDEOGRAPH}]{1,3}`,
    String.raw`(?:(?![${IDEOGRAPH}])[\p{L}\p{M}'’]){1,20}`,
    String.raw`\p{N}{1,3}`,
    String.raw`\p{Emoji_Presentation}{1,2}`,
    String.raw`[^\s\p{L}\p{M}\p{N}\p{Emoji_Presentation}]{1,64}(?!\p{L})`,
  ].join('|'),
  'gu',
);

const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;
const countOf = (value: unknown): number => (isCount(value) ? value : 0);

export function usageOf(counts: unknown, { prices }: CompiledValidator): TokenUsage | undefined {
  if (!isObject(counts)) return undefined;
  const { prompt_tokens: inputTokens, completion_tokens: written, total_tokens: total } = counts;
  if (!isCount(inputTokens) || !(isCount(written) || isCount(total))) return undefined;
  // Some servers count a model's thinking only in the total.
  const outputTokens = Math.max(countOf(written), countOf(total) - inputTokens);
  if (!prices) return { inputTokens, outputTokens };
  const cost = (inputTokens * prices.input + outputTokens * prices.output) / 1e6;
  return { inputTokens, outputTokens, cost: Number(cost.toPrecision(12)) };
}

/** A low estimate that goes by words, since a token may hold one character or a hundred spaces. */
function fewestTokensOf(text: string): number {
  let pieces = 0;
  PIECE.lastIndex = 0;
  while (PIECE.test(text)) pieces++;
  return Math.floor(pieces * MARGIN);
}

/** OpenAI counts cached tokens in `prompt_tokens`, but not every server does. */
function tokensRead(counts: Counts): number {
  const details = isObject(counts.prompt_tokens_details) ? counts.prompt_tokens_details : {};
  const prompt = countOf(counts.prompt_tokens);
  const cached = countOf(
    details.cached_tokens ?? counts.prompt_cache_hit_tokens ?? counts.cached_tokens,
  );
  const apart =
    countOf(counts.cache_read_input_tokens) + countOf(counts.cache_creation_input_tokens);
  return prompt + Math.max(cached > prompt ? cached : 0, apart);
}

/** Why the server cannot have read all of the prompt. Undefined if it may have, or gives no count. */
export function truncationOf(
  counts: unknown,
  prompt: { system: string; user: string },
): string | undefined {
  const read = isObject(counts) ? tokensRead(counts) : 0;
  if (read === 0) return undefined;
  const ofContent = fewestTokensOf(prompt.user);
  // A server may leave the system prompt out of its count, having cached it, and not say so.
  const mayBeCached = read < MIN_CONTEXT_TOKENS || read <= ofContent * 2 + TEMPLATE_TOKENS;
  const fewest = ofContent + (mayBeCached ? 0 : fewestTokensOf(prompt.system));
  if (fewest < MIN_CONTEXT_TOKENS || read >= fewest) return undefined;
  return `the server read only ${read} tokens of at least ${fewest}, so it cut the prompt; raise its context length, or set maxInput`;
}
