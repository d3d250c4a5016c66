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
  const { selectRelatedPolicies: chainAround, buildPolicyChain: chainOf } = await import(
    '../../review/policy-chain.ts'
  );
  const { toMermaid } = await import('../../review/output/mermaid.ts');

  const { content, diagnostics } = await compileDraft(dir);
  printDiagnostics(diagnostics, dir, process.stderr);
  const errors = diagnostics.filter(isError);
  // The graph helps to find a missing prerequisite; after any other error it could mislead.
  if (errors.some(({ code }) => code !== 'unknown-prerequisite')) throw compileError(diagnostics);
  if (errors.length > 0) process.exitCode = 1;

  const everything = chainOf(content.policies, content.exceptions);
  const chain = id === undefined ? everything : chainAround(everything, id);
  const schemas = content.schemas?.map(({ name }) => name);
  if (format === 'json') printJson({ policies: chain, schemas });
  else if (format === 'mermaid') printResult(toMermaid(chain));
  else {
    if (schemas) printResult(`Schemas are checked before any policy: ${schemas.join(', ')}\n`);
    printResult(toText(chain, id, painterFor(process.stdout)));
  }
}

function toText(chain: readonly ChainedPolicy[], id: string | undefined, paint: Painter): string {
  const prerequisitesOf = ({ prerequisites, missing }: ChainedPolicy): string =>
    prerequisites
      .map((name) => (missing.includes(name) ? paint('red', `${name} (missing)`) : name))
      .join(', ');
  const heading = ['PHASE', '#', 'POLICY', 'CHECK', 'ACTION', 'TRIGGER', 'PREREQUISITES'];
  const showsEntries = chain.some(
    ({ appliesTo }) => appliesTo.includes('dispatch') || appliesTo.includes('gateway'),
  );
  if (showsEntries) heading.push('ENTRY POINTS');
  const showsScopes = chain.some(({ scope, slot }) => scope ?? slot);
  if (showsScopes) heading.push('SCOPE', 'SLOT');
  const showsExceptions = chain.some(({ exceptions }) => exceptions);
  if (showsExceptions) heading.push('EXCEPTIONS');
  const rows = chain.map((entry) => [
    entry.phase,
    String(entry.position ?? '-'),
    entry.position === null ? paint('dim', `${entry.name} (disabled)`) : entry.name,
    entry.check ?? '-',
    entry.mode === 'shadow' ? `${entry.action} (shadow)` : entry.action,
    entry.prerequisites.length > 0 ? entry.chainTrigger : '-',
    prerequisitesOf(entry) || '-',
    ...(showsEntries ? [entry.appliesTo.join(', ')] : []),
    ...(showsScopes ? [describeScope(entry.scope), entry.slot ?? '-'] : []),
    ...(showsExceptions ? [entry.exceptions?.join(', ') ?? '-'] : []),
  ]);
  const table = formatTable([heading.map((title) => paint('bold', title)), ...rows]);

  const chosen = chain.find(({ name }) => name === id);
  if (!chosen) return table;
  return [
    paint('bold', chosen.name),
    `  prerequisites: ${prerequisitesOf(chosen) || 'none'}`,
    `  dependents: ${chosen.dependents.join(', ') || 'none'}`,
    '',
    table,
  ].join('\n');
}
