import { DependencyGraph } from '../../base/graph.ts';
import type { Path } from '../../base/json.ts';
import { quote, suggest } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import {
  type CompiledStep,
  type CompiledWorkflow,
  END,
  nextStepOf,
} from '../../model/notifications/workflow.ts';
import { formatCycle, inReportingOrder } from '../cycles.ts';
import type { Declared, Report } from '../finding.ts';
import { checkProviderName } from './provider.ts';

type Workflows = ReadonlyMap<string, Declared<CompiledWorkflow>>;
type Steps = readonly CompiledStep[];

/** From a step to another, or from a workflow to a sub-workflow. */
interface Edge {
  readonly to: string;
  readonly path: Path;
}
/** The edges that leave each name, with the places where they are written. */
type Graph = ReadonlyMap<string, readonly Edge[]>;

/** Checks that every name resolves, and that every run comes to an end. */
export function checkWorkflows(
  workflows: Workflows,
  providers: ReadonlyMap<string, unknown>,
): void {
  for (const { compiled, input } of workflows.values()) {
    for (const [at, { provider }] of compiled.steps.entries()) {
      if (provider) checkProviderName(provider, providers, ['steps', at, 'provider'], input.report);
    }
    if (hasUsableNames(compiled.steps, input.report)) checkSteps(compiled.steps, input.report);
  }
  checkCalls(workflows);
}

function hasUsableNames(steps: Steps, report: Report): boolean {
  const seen = new Set<string>();
  for (const [at, { name }] of steps.entries()) {
    const place = { path: ['steps', at, 'name'], help: 'rename it' };
    if (name === END) {
      report({ ...place, code: 'invalid-value', message: 'a step cannot be named "end"' });
    } else if (seen.has(name)) {
      const message = `there is already a step named ${quote(name)}`;
      report({ ...place, code: 'duplicate-name', message });
    } else seen.add(name);
  }
  return seen.size === steps.length;
}

function edgesOf(steps: Steps, at: number): Edge[] {
  const { branches = [], next } = steps[at] as CompiledStep;
  return [
    ...branches.map(({ goto }, nth) => ({
      to: goto,
      path: ['steps', at, 'branches', nth, 'goto'],
    })),
    { to: nextStepOf(steps, at), path: ['steps', at, next === undefined ? 'name' : 'next'] },
  ];
}

function checkSteps(steps: Steps, report: Report): void {
  const graph: Graph = new Map(steps.map(({ name }, at) => [name, edgesOf(steps, at)]));
  const unknown = [...graph.values()].flat().filter(({ to }) => to !== END && !graph.has(to));
  for (const { to, path } of unknown) {
    const help = suggest(to, [...graph.keys(), END], 'name a step of this workflow, or end');
    report({ code: 'unknown-step', path, message: `there is no step named ${quote(to)}`, help });
  }
  const help = 'a step runs at most once; lead one of these to another step, or to end';
  for (const { from, path, spelled } of cyclesOf(graph, [...graph.keys()].reverse())) {
    const isImplied = path.at(-1) === 'name' ? ` (${from} has no next)` : '';
    report({ code: 'cycle', path, message: `cycle of steps: ${spelled}${isImplied}`, help });
  }
  if (unknown.length === 0) checkReached(steps, graph, report);
}

function dependencyGraphOf(graph: Graph): DependencyGraph {
  return new DependencyGraph(
    new Map(Array.from(graph, ([name, edges]) => [name, edges.map(({ to }) => to)])),
  );
}

/** Each cycle, spelled from its member that comes first in `preferred`, with the edge that leaves it. */
function cyclesOf(
  graph: Graph,
  preferred: readonly string[],
): { from: string; path: Path; spelled: string }[] {
  return dependencyGraphOf(graph)
    .findCycles()
    .map((cycle) => {
      const members = new Set(cycle);
      const from = preferred.find((name) => members.has(name)) ?? '';
      const { next, spelled } = formatCycle(cycle, from);
      return { from, path: graph.get(from)?.find(({ to }) => to === next)?.path ?? [], spelled };
    });
}

function checkReached(steps: Steps, graph: Graph, report: Report): void {
  const reached = dependencyGraphOf(graph).reach(steps[0]?.name ?? END);
  for (const [at, { name }] of steps.entries()) {
    if (reached.has(name)) continue;
    report({
      code: 'unreachable-step',
      path: ['steps', at, 'name'],
      message: `no run can reach the step ${quote(name)}`,
      help: 'name it in a goto or next, or remove it',
    });
  }
}

function checkCalls(workflows: Workflows): void {
  const graph: Graph = new Map([...workflows].map(([name, one]) => [name, callsOf(one.compiled)]));
  const report = (name: string): Report => workflows.get(name)?.input.report ?? (() => {});
  for (const [name, edges] of graph) {
    for (const { to, path } of edges.filter((edge) => !graph.has(edge.to))) {
      const message = `there is no Workflow named ${quote(to)}`;
      const help = suggest(to, graph.keys(), 'add a document of kind Workflow');
      report(name)({ code: 'unknown-workflow', path, message, help });
    }
  }
  const names = inReportingOrder(graph.keys(), workflows);
  const cycles = cyclesOf(graph, names);
  for (const { from, path, spelled } of cycles) {
    const help = 'each workflow here runs the next one; remove one of these steps';
    report(from)({ code: 'cycle', path, message: `cycle of workflows: ${spelled}`, help });
  }
  if (cycles.length > 0) return;
  for (const name of names.filter((one) => isTooLong(one, workflows))) {
    const message = `with its sub-workflows, it has more than ${LIMITS.workflowSteps} steps`;
    report(name)({ code: 'limit-exceeded', path: ['name'], message, help: 'remove some steps' });
  }
}

function callsOf({ steps }: CompiledWorkflow): Edge[] {
  return steps.flatMap(({ workflow }, at) =>
    workflow === undefined ? [] : [{ to: workflow, path: ['steps', at, 'workflow'] }],
  );
}

function isTooLong(name: string, workflows: Workflows): boolean {
  const stepsOf = (workflow = ''): Steps => workflows.get(workflow)?.compiled.steps ?? [];
  const all = [...stepsOf(name)];
  for (const step of all)
    if (all.push(...stepsOf(step.workflow)) > LIMITS.workflowSteps) return true;
  return false;
}
