import { isObject, type JsonObject } from '../../base/json.ts';
import {
  type CompiledValidator,
  DEFAULT_CONFIDENCE_THRESHOLD,
} from '../../model/guardrails/validator.ts';
import {
  type RuleGroupResult,
  type RuleResult,
  type ValidatorOutcome,
  worstOf,
} from '../../model/guardrails/validator-answer.ts';
import { ruleId } from './judge-prompt.ts';

type Result = RuleResult['result'];
type Grade = (violated: boolean, confidence: number) => Result;

const VERDICT_OF = { success: 'allow', failure: 'deny', ambiguous: 'ambiguous' } as const;

const isConfidence = (value: unknown): value is number =>
  typeof value === 'number' && value >= 0 && value <= 1;

/** Checks what the model wrote, since not every server holds it to the schema. */
export function parseJudgeVerdict(
  written: JsonObject,
  validator: CompiledValidator,
  content: string,
): ValidatorOutcome {
  const { allowed, reasoning: reason, confidence } = written;
  if (typeof allowed !== 'boolean' || typeof reason !== 'string' || !isConfidence(confidence)) {
    return { error: "the model's answer is not {allowed, reasoning, confidence from 0 to 1}" };
  }
  const { confidenceThreshold = DEFAULT_CONFIDENCE_THRESHOLD } = validator;
  const grade: Grade = (violated, sure) => {
    if (sure < confidenceThreshold) return 'ambiguous';
    return violated ? 'failure' : 'success';
  };
  const ruleGroups = groupsOf(written.rules, validator, grade, content);
  if (!ruleGroups) return { error: "the model's answer does not have one result for each rule" };

  const parts = [
    { result: grade(!allowed, confidence), confidence },
    ...ruleGroups.flatMap(({ rules }) => rules),
  ];
  const result = worstOf(parts);
  const deciding = parts.filter((part) => part.result === result).map((part) => part.confidence);
  return {
    decision: VERDICT_OF[result],
    reason,
    // One sure failure is enough, while a pass is as doubtful as its weakest part.
    confidence: result === 'failure' ? Math.max(...deciding) : Math.min(...deciding),
    ...(ruleGroups.length > 0 && { ruleGroups }),
  };
}

function groupsOf(
  written: unknown,
  { ruleGroups = [] }: CompiledValidator,
  grade: Grade,
  content: string,
): RuleGroupResult[] | undefined {
  const entries = Array.isArray(written) ? written.filter(isObject) : [];
  const groups: RuleGroupResult[] = [];
  for (const [group, { name, rules }] of ruleGroups.entries()) {
    const results: RuleResult[] = [];
    for (const [at, rule] of rules.entries()) {
      const [entry, second] = entries.filter(({ id }) => id === ruleId(group, at));
      const { violated, confidence, matchedText } = entry ?? {};
      if (second || typeof violated !== 'boolean' || !isConfidence(confidence)) return undefined;
      // A model may quote words that are not there.
      const quotes = violated && typeof matchedText === 'string' && content.includes(matchedText);
      const result = grade(violated, confidence);
      results.push({ rule, result, confidence, ...(quotes && matchedText && { matchedText }) });
    }
    groups.push({ name, result: worstOf(results), rules: results });
  }
  return groups;
}
