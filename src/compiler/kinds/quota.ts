import type { QuotaDocument } from '../../model/schema/quota.ts';
import type { CompiledQuota } from '../../model/snapshot/snapshot.ts';
import type { Report, ValidFields } from '../finding.ts';
import { checkWindow } from '../policy/limit-checks.ts';

export function compileQuota(document: ValidFields<QuotaDocument>, report: Report): CompiledQuota {
  const { name, description, tenant = '', namespace, provider } = document;
  const { limit = 0, window = 'day' } = document;
  checkWindow(window, ['window'], report);
  return { name, description, tenant, namespace, provider, limit, window };
}
