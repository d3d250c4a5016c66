import { checkLiquid } from '../../model/notifications/liquid/check.ts';
import { TEMPLATE_ROOTS } from '../../model/notifications/template.ts';
import type { CompiledTemplate, TemplateDocument } from '../../model/schema/template.ts';
import type { Report, ValidFields } from '../finding.ts';

export function compileTemplate(
  document: ValidFields<TemplateDocument>,
  report: Report,
): CompiledTemplate {
  const { name, description, payload = {}, replace = false } = document;
  for (const problem of checkLiquid(payload, TEMPLATE_ROOTS, ['payload'])) report(problem);
  return { name, description, payload, replace };
}
