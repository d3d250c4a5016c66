import { compareText } from '../../base/compare-text.ts';
import { DependencyGraph } from '../../base/graph.ts';
import { quote, suggest } from '../../base/text.ts';
import type { Problem } from '../../model/diagnostic.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import { formatCycle, inReportingOrder } from '../cycles.ts';
import type { Declared } from '../finding.ts';

type Policies = ReadonlyMap<string, Declared<CompiledPolicy>>;

/** Each suggestion reads every name, so a large broken project gets only so many. */
const MAX_SUGGESTIONS = 200;

/** Reports a problem on the place where `dependent` names `prerequisite`. */
export function reportOnPrerequisite(
  dependent: Declared<CompiledPolicy>,
  prerequisite: string,
  problem: Problem,
): void {
  const written = (dependent.input.value as { prerequisites?: string[] }).prerequisites ?? [];
  dependent.input.report({ ...problem, path: ['prerequisites', written.indexOf(prerequisite)] });
}

/** Checks that every prerequisite exists, and runs wherever its dependent does. */
export function checkPrerequisites(policies: Policies): void {
  let unknownCount = 0;
  for (const dependent of policies.values()) {
    for (const name of dependent.compiled.prerequisites) {
      const prerequisite = policies.get(name);
      if (prerequisite) {
        checkPair(dependent, prerequisite);
        continue;
      }
      const candidates = ++unknownCount > MAX_SUGGESTIONS ? [] : [...policies.keys()];
      const others = candidates.filter((candidate) => candidate !== dependent.compiled.name);
      reportOnPrerequisite(dependent, name, {
        code: 'unknown-prerequisite',
        message: `unknown prerequisite ${quote(name)}`,
        help: suggest(name, others, 'add a policy with this name, or remove it from the list'),
      });
    }
  }
}

function checkPair(
  dependent: Declared<CompiledPolicy>,
  prerequisite: Declared<CompiledPolicy>,
): void {
  if (dependent.partial || prerequisite.partial) return;
  const conflict = conflictBetween(dependent.compiled, prerequisite.compiled);
  if (!conflict) return;
  const { field, ...problem } = conflict;
  if (dependent.input.running) prerequisite.input.report({ ...problem, path: [field] });
  else reportOnPrerequisite(dependent, prerequisite.compiled.name, problem);
}

function conflictBetween(
  dependent: CompiledPolicy,
  prerequisite: CompiledPolicy,
): (Problem & { field: keyof CompiledPolicy }) | undefined {
  const code = 'incompatible-prerequisite';
  const [name, subject] = [quote(dependent.name), `prerequisite ${quote(prerequisite.name)}`];
  if (prerequisite.phase !== dependent.phase) {
    const message = `${subject} runs in the ${prerequisite.phase} phase, but ${name} in ${dependent.phase}`;
    return { code, field: 'phase', message, help: 'put both in the same phase' };
  }
  const lacking = dependent.appliesTo.find((entry) => !prerequisite.appliesTo.includes(entry));
  if (lacking) {
    const message = `${subject} does not apply to ${lacking}, but ${name} does`;
    return { code, field: 'appliesTo', message, help: `add ${lacking} to its appliesTo` };
  }
  if (prerequisite.mode === 'shadow' && dependent.mode === 'enforce') {
    const message = `${subject} is in shadow mode, but ${name} enforces`;
    const help = 'a shadow policy must not change decisions: give both the same mode';
    return { code, field: 'mode', message, help };
  }
  if (!prerequisite.enabled && dependent.enabled) {
    const message = `${subject} is disabled, so ${name} is always skipped`;
    const help = 'enable it, or remove it from the list';
    return { code: 'disabled-prerequisite', field: 'enabled', message, help };
  }
  return undefined;
}

export function checkCycles(policies: Policies): void {
  const graph = prerequisiteGraph(Array.from(policies.values(), ({ compiled }) => compiled));
  for (const cycle of graph.findCycles()) {
    const first = inReportingOrder(cycle, policies)[0] as string;
    const { next, spelled } = formatCycle(cycle, first);
    reportOnPrerequisite(policies.get(first) as Declared<CompiledPolicy>, next, {
      code: 'cycle',
      message: `cycle: ${spelled}`,
      help: 'each policy here waits for the next one; remove one of these prerequisites',
    });
  }
}

function prerequisiteGraph(policies: readonly CompiledPolicy[]): DependencyGraph {
  return new DependencyGraph(new Map(policies.map((one) => [one.name, one.prerequisites])));
}

/** Prerequisites first, then the lowest `evaluationOrder`, then the name. */
export function orderPolicies(policies: readonly CompiledPolicy[]): CompiledPolicy[] {
  // A disabled policy is never evaluated, so it does not delay its dependents.
  const enabled = new Set(policies.filter((one) => one.enabled).map(({ name }) => name));
  const waitsFor = ({ prerequisites }: CompiledPolicy): string[] =>
    prerequisites.filter((name) => enabled.has(name));
  return new DependencyGraph(new Map(policies.map((one) => [one.name, waitsFor(one)]))).sort(
    policies,
    (left, right) =>
      left.evaluationOrder - right.evaluationOrder || compareText(left.name, right.name),
  );
}
