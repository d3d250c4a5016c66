import { isObject } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import { ALL_VARIABLES } from '../../model/policy/entry-points.ts';
import { SCHEMA_PREFIX } from '../../model/policy/json-schema.ts';
import { readsOf, writesOf } from '../../model/policy/policy-reads.ts';
import { isAffected } from '../../model/policy/reads.ts';
import type { ExceptionDocument } from '../../model/schema/exception.ts';
import type { ProjectVariables } from '../../model/snapshot/project-variables.ts';
import type { CompiledException, CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { ConditionCompiler } from '../conditions/conditions.ts';
import { compileTimestamp } from '../field-values.ts';
import type { Declared, DocumentFinding, Report, ValidFields } from '../finding.ts';

const SCHEMA_HELP =
  'a Schema has no exceptions: widen it, or give it action: warn and block in a policy';

/** For `schema/NAME`, copied from a decision, which is not even a valid name of a policy. */
export function withSchemaHint(finding: DocumentFinding, document: unknown): DocumentFinding {
  const [field, at] = finding.path;
  const names = field === 'policies' && isObject(document) ? document.policies : undefined;
  const name = Array.isArray(names) ? names[Number(at)] : undefined;
  if (typeof name !== 'string' || !name.startsWith(SCHEMA_PREFIX)) return finding;
  return { ...finding, message: `${quote(name)} is a Schema, not a policy`, help: SCHEMA_HELP };
}

export function compileException(
  document: ValidFields<ExceptionDocument>,
  report: Report,
): CompiledException {
  const { name, description, policies = [], when = false, reason = '' } = document;
  return {
    name,
    description,
    policies: policies.toSorted(),
    // It is checked again with the variables of each policy that it names.
    when: new ConditionCompiler(ALL_VARIABLES, report).compile(when, ['when']),
    expiresAt: compileTimestamp(document.expiresAt, ['expiresAt'], report) ?? '',
    reason: reason.trim(),
  };
}

interface Project {
  readonly policies: ReadonlyMap<string, Declared<CompiledPolicy>>;
  readonly schemas: ReadonlyMap<string, unknown>;
  /** In evaluation order. */
  readonly ordered: readonly CompiledPolicy[];
  readonly variables: ProjectVariables;
  readonly nowMs: number;
}

/** Checks that each named policy exists and allows exceptions, and warns of those that are over. */
export function checkExceptions(
  exceptions: ReadonlyMap<string, Declared<CompiledException>>,
  project: Project,
): void {
  if (exceptions.size === 0) return;
  const { policies, schemas, nowMs } = project;
  const protections = protectedPolicies(project);
  for (const { compiled, input } of exceptions.values()) {
    const written = (input.value as { policies?: unknown }).policies;
    for (const name of compiled.policies) {
      const path = ['policies', Array.isArray(written) ? written.indexOf(name) : 0];
      const protection = protections.get(name);
      if (!policies.has(name)) {
        const help = schemas.has(name)
          ? SCHEMA_HELP
          : suggest(name, policies.keys(), 'name a policy; a Schema has no exceptions');
        input.report({
          code: 'unknown-policy',
          path,
          message: `unknown policy ${quote(name)}`,
          help,
        });
      } else if (protection) {
        input.report({
          code: 'exception-forbidden',
          path,
          message: `${protection.relation}${quote(protection.owner)} has exceptions: forbidden`,
          help: `take ${quote(name)} off the list, or ask the owners of ${quote(protection.owner)} to change it`,
        });
      }
    }
    if (Date.parse(compiled.expiresAt) > nowMs || compiled.expiresAt === '') continue;
    input.report({
      code: 'expired-exception',
      path: ['expiresAt'],
      message: `the exception ${quote(compiled.name)} expired at ${compiled.expiresAt}`,
      help: 'remove it, or give it a later date if it is still needed',
    });
  }
}

interface Protection {
  /** The policy that forbids exceptions. */
  readonly owner: string;
  /** How the protected policy leads to the owner, as the start of a sentence. */
  readonly relation: string;
}

/** The policies that forbid exceptions, and all that decides whether those run and what they see. */
function protectedPolicies({ ordered, variables }: Project): Map<string, Protection> {
  const protections = new Map<string, Protection>();
  for (const { name, exceptions } of ordered) {
    if (exceptions === 'forbidden') protections.set(name, { owner: name, relation: '' });
  }
  const byName = new Map(ordered.map((policy, position) => [policy.name, { policy, position }]));
  const modifying = [...byName.values()].filter(({ policy }) => policy.action.type === 'modify');
  for (const [name, { owner }] of protections) {
    const reader = byName.get(name);
    if (!reader) continue;
    const protect = (other: string, relation: string): void => {
      const start = `${quote(other)} ${relation} ${quote(name)}, and `;
      if (!protections.has(other)) protections.set(other, { owner, relation: start });
    };
    for (const other of reader.policy.prerequisites) protect(other, 'is a prerequisite of');
    for (const { policy, position } of modifying) {
      if (changesInputOf(policy, reader.policy, position < reader.position, variables)) {
        protect(policy.name, 'changes what is read by');
      }
    }
  }
  return protections;
}

function changesInputOf(
  writer: CompiledPolicy,
  reader: CompiledPolicy,
  isEarlier: boolean,
  variables: ProjectVariables,
): boolean {
  const runsBefore = writer.appliesTo.some((entry) => {
    if (!reader.appliesTo.includes(entry)) return false;
    // A chain has an order of its own, and the gateway's later phases see the changed request.
    if (writer.phase === reader.phase) return isEarlier || entry === 'moderate';
    return entry === 'gateway' && writer.phase === 'pre';
  });
  if (!runsBefore || writer.mode === 'shadow') return false;
  if (reader.check?.type === 'validator') return true;
  // Even a test for presence depends on a key that is set.
  const reads = readsOf(reader, variables).map(({ path }) => ({ path }));
  return writesOf(writer).some((path) => reads.some((read) => isAffected(read, path)));
}
