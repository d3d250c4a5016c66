import { VERDICTS } from '../../model/policy/decision.ts';
import { sharedVariables } from '../../model/policy/entry-points.ts';
import type { CompiledInvariant, InvariantDocument } from '../../model/schema/invariant.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import type { Report, ValidFields } from '../finding.ts';

export function compileInvariant(
  document: ValidFields<InvariantDocument>,
  report: Report,
): CompiledInvariant {
  const { name, description, when = false, entry = 'enforce', phase = 'pre' } = document;
  const expect = VERDICTS.filter((verdict) => [document.expect].flat().includes(verdict));
  if (entry !== 'enforce' && phase !== 'pre') {
    const message = `an invariant on ${entry} can only be proved in the pre phase`;
    report({ code: 'invalid-value', path: ['phase'], message, help: 'remove phase' });
  }
  if (entry !== 'enforce' && expect.includes('warn') && !expect.includes('allow')) {
    const message = `on ${entry}, a proof counts a warning as allow`;
    const help = 'write allow in place of warn, and check the warning with a Test';
    report({ code: 'invalid-value', path: ['expect'], message, help });
  }
  if (expect.length === VERDICTS.length) {
    const message = 'the invariant accepts every decision, so nothing can break it';
    const help = 'list only the decisions that these requests may get';
    report({ code: 'invalid-value', path: ['expect'], message, help });
  }
  const conditions = new ConditionCompiler(sharedVariables([entry], phase), report);
  return { name, description, when: conditions.compile(when, ['when']), expect, entry, phase };
}
