import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { BylawError } from '../../base/errors.ts';
import { PACKAGE_ROOT } from '../../base/package.ts';
import { listProjectFiles } from '../../compiler/project-files.ts';
import { formatOption, projectArgument } from '../options.ts';
import { writeOutput } from '../output/output-file.ts';
import { printJson, printProgress, printResult } from '../output/terminal.ts';
import {
  ACTION_PLACEHOLDER,
  actionValue,
  type StarterFile,
  starterWorkflows,
} from './init-workflows.ts';

const EDITOR_SCHEMA = 'schemas/bylaw.json';
const IGNORED = ['node_modules', '.bylaw/', '*.key'];

interface InitOptions {
  readonly action?: string;
  readonly workflows?: boolean;
  readonly format: 'text' | 'json';
}

export function registerInit(program: Command): void {
  program
    .command('init')
    .description('write a starter project, with tests and GitHub workflows')
    .addArgument(projectArgument())
    .option('--action <source>', 'where the GitHub Action is: OWNER/REPOSITORY@REF', actionValue)
    .option('--workflows', 'write only the GitHub workflows, for a project that exists')
    .addOption(formatOption())
    .action(init);
}

async function init(dir: string, { action, workflows, format }: InitOptions): Promise<void> {
  await (workflows ? assertDocuments(dir) : assertNoDocuments(dir));
  const files = [
    ...(workflows ? [] : await starterDocuments()),
    ...(await starterWorkflows(PACKAGE_ROOT, dir, action)),
  ];
  const written: string[] = [];
  for (const { path, content } of files) {
    if (existsSync(join(dir, path))) {
      printProgress(`kept ${path}, which was already there`);
      continue;
    }
    await writeOutput(join(dir, path), content, 'wx');
    written.push(path);
  }
  if (await ignoreLocalFiles(dir)) written.push('.gitignore');

  if (format === 'json') printJson({ files: written });
  else for (const path of written) printResult(join(dir, path));
  if (!action && written.some((path) => path.includes('.github/'))) {
    printProgress(`\nIn the workflows, replace ${ACTION_PLACEHOLDER}`);
  }
  if (format === 'json' || workflows) return;
  printProgress(
    '\nNext, in the project folder:\n  bylaw lint\n  bylaw test\n  bylaw prove\n  bylaw serve --dev',
  );
}

async function starterDocuments(): Promise<StarterFile[]> {
  const { files } = await listProjectFiles(PACKAGE_ROOT);
  const paths = [...files.map((file) => file.path), EDITOR_SCHEMA];
  return Promise.all(
    paths.map(async (path) => ({ path, content: await readFile(join(PACKAGE_ROOT, path)) })),
  );
}

async function firstDocumentIn(dir: string): Promise<string | undefined> {
  return existsSync(dir) ? (await listProjectFiles(dir)).files[0]?.path : undefined;
}

async function assertDocuments(dir: string): Promise<void> {
  if (await firstDocumentIn(dir)) return;
  throw new BylawError('USAGE_ERROR', `${dir} has no documents, so it is not a project yet`, {
    help: 'name the folder that holds policies/, or leave out --workflows to start a project',
  });
}

/** Starter policies must never slip into a project that is in use. */
async function assertNoDocuments(dir: string): Promise<void> {
  const first = await firstDocumentIn(dir);
  if (!first) return;
  throw new BylawError('USAGE_ERROR', `${join(dir, first)} exists, so this is a project already`, {
    help: 'name a new folder, or add only the workflows with --workflows; nothing was written',
  });
}

/** Keeps a node's data and private keys out of git. Says whether it had to add anything. */
async function ignoreLocalFiles(dir: string): Promise<boolean> {
  const path = join(dir, '.gitignore');
  const present = await readFile(path, 'utf8').catch(() => '');
  const missing = IGNORED.filter((pattern) => !present.split(/\r?\n/).includes(pattern));
  if (missing.length === 0) return false;
  const separator = present === '' || present.endsWith('\n') ? '' : '\n';
  await writeOutput(path, `${separator}${missing.join('\n')}\n`, 'a');
  return true;
}
