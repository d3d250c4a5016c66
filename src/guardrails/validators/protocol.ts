import { isObject, type JsonObject, nestsDeeperThan } from '../../base/json.ts';
import type { CompiledValidator, ValidatorSubject } from '../../model/guardrails/validator.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import { LIMITS } from '../../model/limits.ts';
import type { ResolvedSecrets } from '../../runtime/outbound/secrets.ts';

export interface ValidatorCall {
  readonly id: string;
  readonly timeMs: number;
  readonly validator: CompiledValidator;
  readonly subject: ValidatorSubject;
  readonly secrets: ResolvedSecrets;
}

export interface TokenUsage {
  readonly inputTokens: number;
  readonly outputTokens: number;
  /** Only when the document has prices. */
  readonly cost?: number;
}

export interface ParsedAnswer {
  readonly outcome: ValidatorOutcome;
  readonly usage?: TokenUsage | undefined;
  /** The content may have caused the error, so it says nothing of the service's health. */
  readonly contentAtFault?: boolean;
}

/** How one type of validator is asked, and how its answer of 200 is read. */
export interface ValidatorProtocol {
  request(call: ValidatorCall): { url: string; headers: Record<string, string>; body: string };
  read(answer: JsonObject, call: ValidatorCall): ParsedAnswer;
  /** What the body of a refusal adds to its status. It must quote neither a key nor the content. */
  causeIn?(answer: JsonObject): string;
}

/** A parser's message would quote the text, so there is none. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text.trim());
    return isObject(value) && !nestsDeeperThan(value, LIMITS.validatorAnswerNesting)
      ? (value as JsonObject)
      : undefined;
  } catch {
    return undefined;
  }
}
