import type { Command } from 'commander';
import { formatOption, projectArgument } from '../options.ts';
import { printJson, printResult } from '../output/terminal.ts';

interface BuildOptions {
  readonly out: string;
  readonly format: 'text' | 'json';
}

export function registerBuild(program: Command): void {
  program
    .command('build')
    .description('compile a project to a snapshot, and print its id')
    .addArgument(projectArgument())
    .requiredOption('--out <file>', 'where to write the snapshot')
    .addOption(formatOption())
    .action(build);
}

async function build(dir: string, { out, format }: BuildOptions): Promise<void> {
  const { compileOrFail } = await import('../compile.ts');
  const { writeOutput } = await import('../output/output-file.ts');
  const { id, bytes, content } = await compileOrFail(dir);
  await writeOutput(out, bytes);
  if (format === 'json')
    printJson({ snapshotId: id, file: out, policies: content.policies.length });
  else printResult(id);
}
