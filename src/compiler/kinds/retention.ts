import { quote } from '../../base/text.ts';
import type { RetentionDocument } from '../../model/schema/retention.ts';
import type { CompiledRetention, CompiledSettings } from '../../model/snapshot/snapshot.ts';
import type { Declared, ValidFields } from '../finding.ts';

export function compileRetention(document: ValidFields<RetentionDocument>): CompiledRetention {
  const { name, description, tenant, audit, erase, events, hold = false } = document;
  return { name, description, tenant, audit, erase, events, hold };
}

/** Of two rules for one tenant, neither could be said to be the one in force. */
export function checkRetentionTenants(
  rules: ReadonlyMap<string, Declared<CompiledRetention>>,
): void {
  const all = [...rules.values()].filter(({ partial }) => !partial);
  const owners = new Map<string | undefined, string>();
  for (const { compiled, input } of all) {
    const { tenant, name } = compiled;
    const owner = owners.get(tenant);
    if (owner === undefined) {
      owners.set(tenant, name);
      continue;
    }
    const whom = tenant === undefined ? 'all tenants' : `the tenant ${quote(tenant)}`;
    input.report({
      code: 'invalid-value',
      path: [tenant === undefined ? 'name' : 'tenant'],
      message: `the Retention ${quote(owner)} is already for ${whom}`,
      help: 'merge the two',
    });
  }
}

/** Whoever writes `erase` may go on to tell someone that their data is gone. */
export function checkErasureIsAllowed(
  rules: ReadonlyMap<string, Declared<CompiledRetention>>,
  { compliance }: CompiledSettings,
): void {
  if (!compliance) return;
  for (const { compiled, input } of rules.values()) {
    if (!compiled.erase) continue;
    input.report({
      code: 'invalid-value',
      path: ['erase'],
      message: `the compliance mode ${compliance} forbids erasing records`,
      help: 'remove erase, or remove compliance from Settings',
    });
  }
}
