import { parseExactJson } from '../../base/exact-json.ts';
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

/** How to build the request for one type of validator, and how to read its 200 answer. */
export interface ValidatorProtocol {
  /** Why the call must not be made. */
  refusalOf?(call: ValidatorCall): string | undefined;
  request(call: ValidatorCall): { url: string; headers: Record<string, string>; body: string };
  read(answer: JsonObject, call: ValidatorCall): ParsedAnswer;
  /** The cause given in the body of an error answer. It must not quote a key or the content. */
  causeIn?(answer: JsonObject): string;
}

/** Undefined for anything else. It gives no reason, since a parser's message quotes the text. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value: unknown = parseExactJson(text.trim());
    return isObject(value) && !nestsDeeperThan(value, LIMITS.validatorAnswerNesting)
      ? (value as JsonObject)
      : undefined;
  } catch {
    return undefined;
  }
}
