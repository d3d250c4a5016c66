import type { Command } from 'commander';
import { isError } from '../../model/diagnostic.ts';
import { describeScope } from '../../model/gateway/scope.ts';
import type { ChainedPolicy } from '../../review/policy-chain.ts';
import { formatOption, projectArgument } from '../options.ts';
import { formatTable } from '../output/format-table.ts';
import { type Painter, painterFor, printJson, printResult } from '../output/terminal.ts';

interface ChainOptions {
  readonly id?: string;
  readonly format: 'text' | 'json' | 'mermaid';
}

export function registerPolicies(program: Command): void {
  program
    .command('policies')
    .description("look at a project's policies")
    .command('chain')
    .description('show the order, triggers and prerequisites')
    .addArgument(projectArgument())
    .option('--id <name>', 'only this policy, its prerequisites and its dependents')
    .addOption(formatOption('mermaid'))
    .action(showChain);
}

async function showChain(dir: string, { id, format }: ChainOptions): Promise<void> {
  const { compileDraft } = await import('../../compiler/compile-project.ts');
  const { compileError, printDiagnostics } = await import('../compile.ts');
  const {
    selectRelatedPolicies: chainAround,
    buildPolicyChain: chainOf,
    onlyModerates,
  } = await import('../../review/policy-chain.ts');
  const { toMermaid } = await import('../../review/output/mermaid.ts');

  const { content, diagnostics } = await compileDraft(dir);
  printDiagnostics(diagnostics, dir, process.stderr);
  const errors = diagnostics.filter(isError);
  // The graph helps to find a missing prerequisite; after any other error it could mislead.
  if (errors.some(({ code }) => code !== 'unknown-prerequisite')) throw compileError(diagnostics);
  if (errors.length > 0) process.exitCode = 1;

  const everything = chainOf(content);
  const chain = id === undefined ? everything : chainAround(everything, id);
  const schemas = content.schemas?.map(({ name }) => name);
  const chains = content.chains
    .filter(({ policies }) => id === undefined || policies.includes(id))
    .map(({ name, policies }) => ({ name, policies }));
  if (format === 'json')
    printJson({ policies: chain, schemas, ...(chains.length > 0 && { chains }) });
  else if (format === 'mermaid') printResult(toMermaid(chain, chains));
  else {
    if (schemas) printResult(`Schemas are checked before any policy: ${schemas.join(', ')}\n`);
    const paint = painterFor(process.stdout);
    const byName = new Map(everything.map((entry) => [entry.name, entry]));
    const chained = new Set(chains.flatMap(({ policies }) => policies));
    const inPhases = chain.filter((entry) => !onlyModerates(entry));
    const unchained = chain.filter((entry) => onlyModerates(entry) && !chained.has(entry.name));
    const chosen = id === undefined ? undefined : byName.get(id);
    const sections = [
      chosen && describePolicy(chosen, paint),
      (inPhases.length > 0 || chain.length === 0) && toTable(inPhases, paint),
      ...chains.map(({ name, policies }) => {
        const steps = numbered(policies.flatMap((one) => byName.get(one) ?? []));
        return `${paint('bold', `Chain ${name}`)}\n${toTable(steps, paint, ['#'])}`;
      }),
      unchained.length > 0 &&
        `${paint('bold', 'In no chain')}, so run only when a moderation lists them\n${toTable(unchained, paint, [])}`,
    ];
    printResult(sections.filter(Boolean).join('\n\n'));
  }
}

function numbered(steps: readonly ChainedPolicy[]): ChainedPolicy[] {
  let position = 0;
  return steps.map((step) => (step.position === null ? step : { ...step, position: ++position }));
}

const prerequisitesOf = ({ prerequisites, missing }: ChainedPolicy, paint: Painter): string =>
  prerequisites
    .map((name) => (missing.includes(name) ? paint('red', `${name} (missing)`) : name))
    .join(', ');

function toTable(
  chain: readonly ChainedPolicy[],
  paint: Painter,
  places: readonly ('PHASE' | '#')[] = ['PHASE', '#'],
): string {
  const heading = [...places, 'POLICY', 'CHECK', 'ACTION', 'TRIGGER', 'PREREQUISITES'];
  const showsEntries = chain.some(
    ({ appliesTo }) => appliesTo.includes('dispatch') || appliesTo.includes('gateway'),
  );
  if (showsEntries) heading.push('ENTRY POINTS');
  const showsScopes = chain.some(({ scope, slot }) => scope ?? slot);
  if (showsScopes) heading.push('SCOPE', 'SLOT');
  const showsExceptions = chain.some(({ exceptions }) => exceptions);
  if (showsExceptions) heading.push('EXCEPTIONS');
  const rows = chain.map((entry) => [
    ...places.map((place) => (place === 'PHASE' ? entry.phase : String(entry.position ?? '-'))),
    entry.position === null ? paint('dim', `${entry.name} (disabled)`) : entry.name,
    entry.check ?? '-',
    entry.mode === 'shadow' ? `${entry.action} (shadow)` : entry.action,
    entry.prerequisites.length > 0 ? entry.chainTrigger : '-',
    prerequisitesOf(entry, paint) || '-',
    ...(showsEntries ? [entry.appliesTo.join(', ')] : []),
    ...(showsScopes ? [describeScope(entry.scope), entry.slot ?? '-'] : []),
    ...(showsExceptions ? [entry.exceptions?.join(', ') ?? '-'] : []),
  ]);
  return formatTable([heading.map((title) => paint('bold', title)), ...rows]);
}

function describePolicy(chosen: ChainedPolicy, paint: Painter): string {
  return [
    paint('bold', chosen.name),
    `  prerequisites: ${prerequisitesOf(chosen, paint) || 'none'}`,
    `  dependents: ${chosen.dependents.join(', ') || 'none'}`,
  ].join('\n');
}
