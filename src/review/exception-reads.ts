import { TOOL_NAME } from '../model/policy/json-schema.ts';
import { readsOf } from '../model/policy/policy-reads.ts';
import type { Read } from '../model/policy/reads.ts';
import { variablesOf } from '../model/snapshot/project-variables.ts';
import type {
  CompiledException,
  CompiledPolicy,
  SnapshotContent,
} from '../model/snapshot/snapshot.ts';

const byContent = new WeakMap<SnapshotContent, Map<string, CompiledException[]>>();

/** The exceptions that name a policy, expired ones too. */
export function exceptionsOf(
  { name }: { readonly name: string },
  content: SnapshotContent,
): readonly CompiledException[] {
  let byPolicy = byContent.get(content);
  if (!byPolicy) {
    byPolicy = new Map();
    for (const exception of content.exceptions ?? []) {
      for (const policy of exception.policies) {
        if (!byPolicy.get(policy)?.push(exception)) byPolicy.set(policy, [exception]);
      }
    }
    byContent.set(content, byPolicy);
  }
  return byPolicy.get(name) ?? [];
}

export function readsOfException({ when }: CompiledException, content: SnapshotContent): Read[] {
  const reads = variablesOf(content).readsOf(when.lowered);
  // `tools` also holds the name of the tool that is called.
  return reads.some(({ path }) => path[0] === 'tools') ? [...reads, { path: TOOL_NAME }] : reads;
}

/** Every part of a request that decides whether a policy is violated or excepted. */
export function readsWithExceptions(policy: CompiledPolicy, content: SnapshotContent): Read[] {
  return [
    ...readsOf(policy, variablesOf(content)),
    ...exceptionsOf(policy, content).flatMap((one) => readsOfException(one, content)),
  ];
}
