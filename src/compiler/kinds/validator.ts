import { isObject } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import {
  type CompiledValidator,
  DEFAULT_CONFIDENCE_THRESHOLD,
  DEFAULT_HEADER_PREFIX,
} from '../../model/guardrails/validator.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  HTTP_VALIDATOR_FIELDS,
  LLM_VALIDATOR_FIELDS,
  type ValidatorDocument,
} from '../../model/schema/validator.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { checkDuration, checkUrl } from '../field-values.ts';
import type { Declared, Report, ValidFields } from '../finding.ts';

type Written = ValidFields<ValidatorDocument>;

const TYPES = {
  http: {
    defaults: { timeout: '5s', headerPrefix: DEFAULT_HEADER_PREFIX },
    foreign: LLM_VALIDATOR_FIELDS,
    needs: [[['signingSecret'], 'add signingSecret: { secret: NAME }']],
  },
  llm: {
    defaults: { timeout: '30s', confidenceThreshold: DEFAULT_CONFIDENCE_THRESHOLD },
    foreign: HTTP_VALIDATOR_FIELDS,
    needs: [
      [['model'], 'name the model, as the endpoint knows it'],
      [['prompt', 'ruleGroups'], 'say what to deny in prompt, or list rules in ruleGroups'],
    ],
  },
} as const;

export function compileValidator(document: Written, report: Report): CompiledValidator {
  const { apiVersion, kind, type = 'http', url = '', circuitBreaker, ...written } = document;
  checkLimits(document, report);
  checkUrl(url, report);
  return {
    failureMode: 'fail_closed',
    maxResponseBytes: LIMITS.outboundAnswerBytes,
    ...TYPES[type].defaults,
    ...written,
    type,
    url,
    circuitBreaker: { failures: 10, successes: 1, recovery: '30s', ...circuitBreaker },
  };
}

function checkLimits({ timeout, ruleGroups = [] }: Written, report: Report): void {
  checkDuration(timeout, { maxMs: LIMITS.validatorTimeoutMs }, ['timeout'], report);
  if (ruleGroups.flatMap(({ rules }) => rules).length > LIMITS.validatorRules) {
    const message = `the validator has more than the limit of ${LIMITS.validatorRules} rules`;
    report({ code: 'limit-exceeded', path: ['ruleGroups'], message, help: 'split it in two' });
    return;
  }
  for (const [at, { name }] of ruleGroups.entries()) {
    if (ruleGroups.findIndex((group) => group.name === name) === at) continue;
    const message = `there is already a group named ${quote(name)}`;
    const path = ['ruleGroups', at, 'name'];
    report({ code: 'duplicate-name', path, message, help: 'rename one, or merge the two' });
  }
}

/** Goes by what was written, so that a field with a wrong value is not also called missing. */
function checkFieldsOfType(written: unknown, report: Report): void {
  if (!isObject(written) || (written.type !== 'http' && written.type !== 'llm')) return;
  const { foreign, needs } = TYPES[written.type];
  for (const field of Object.keys(foreign).filter((name) => name in written)) {
    const message = `a validator of type ${written.type} has no field ${quote(field)}`;
    const help = 'remove it, or change the type';
    report({ code: 'unknown-field', path: [field], onKey: true, message, help });
  }
  for (const [choices, help] of needs) {
    if (choices.some((field) => field in written)) continue;
    const message = `a validator of type ${written.type} needs ${quote(choices[0])}`;
    report({ code: 'missing-field', path: ['type'], message, help });
  }
}

/** Checks each reference, and gives a policy with no failure mode that of its validator. */
export function resolveValidators(
  policies: Map<string, Declared<CompiledPolicy>>,
  validators: ReadonlyMap<string, Declared<CompiledValidator>>,
): void {
  for (const { input } of validators.values()) {
    if (!input.unreadable) checkFieldsOfType(input.value, input.report);
  }
  for (const [name, declared] of policies) {
    const { compiled, input } = declared;
    if (compiled.check?.type !== 'validator') continue;
    const wanted = compiled.check.validator;
    const validator = validators.get(wanted)?.compiled;
    if (!validator) {
      input.report({
        code: 'unknown-validator',
        path: ['check', 'validator'],
        message: `there is no Validator named ${quote(wanted)}`,
        help: suggest(wanted, validators.keys(), 'add it with "bylaw validators create"'),
      });
    } else if (isObject(input.value) && input.value.failureMode === undefined) {
      const { failureMode } = validator;
      policies.set(name, { ...declared, compiled: { ...compiled, failureMode } });
    }
  }
}
