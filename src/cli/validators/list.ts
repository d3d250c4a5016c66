import { BylawError } from '../../base/errors.ts';
import { printable, quote, suggest } from '../../base/text.ts';
import type { CompiledValidator } from '../../model/guardrails/validator.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { compileOrFail } from '../compile.ts';
import { formatTable } from '../output/format-table.ts';
import { printJson, printProgress, printResult } from '../output/terminal.ts';

export function findValidator(name: string, { validators }: SnapshotContent): CompiledValidator {
  const validator = validators.find((one) => one.name === name);
  if (validator) return validator;
  const names = validators.map((one) => one.name);
  throw new BylawError('USAGE_ERROR', `there is no Validator named ${quote(name)}`, {
    help: suggest(name, names, 'see "bylaw validators list"'),
  });
}

export async function listValidators(dir: string, format: string): Promise<void> {
  const { content } = await compileOrFail(dir);
  const validators = content.validators.map(({ name, type, url, model, timeout, failureMode }) => {
    const policies = content.policies
      .filter(({ check }) => check?.type === 'validator' && check.validator === name)
      .map((policy) => policy.name);
    return { name, type, url, model: model ?? null, timeout, failureMode, policies };
  });
  if (format === 'json') return printJson({ validators });
  if (validators.length === 0) {
    return printProgress('There are no validators. Add one with "bylaw validators create".');
  }
  const rows = validators.map(({ name, type, url, timeout, failureMode, policies }) => [
    name,
    type,
    printable(url),
    timeout,
    failureMode,
    policies.join(', ') || '-',
  ]);
  printResult(formatTable([['NAME', 'TYPE', 'URL', 'TIMEOUT', 'ON FAULT', 'POLICIES'], ...rows]));
}
