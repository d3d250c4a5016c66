import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { BylawError } from '../../base/errors.ts';

/** Bylaw cannot know which repository a team keeps it in, and must not guess at a stranger's. */
export const ACTION_PLACEHOLDER = 'REPLACE_WITH_OWNER/bylaw@REPLACE_WITH_REF';

const WORKFLOWS = ['bylaw-check', 'bylaw-publish', 'bylaw-drift', 'bylaw-rollout'];

export interface StarterFile {
  /** From the project folder. */
  readonly path: string;
  readonly content: Uint8Array | string;
}

export function actionValue(text: string): string {
  if (/^(\w[\w.-]*(\/[\w.-]+)+@[\w./-]+|\.\/[\w./-]*)$/.test(text)) return text;
  throw new InvalidArgumentError('Use OWNER/REPOSITORY@REF, or ./FOLDER for a local copy.');
}

function repositoryOf(folder: string): string | undefined {
  if (existsSync(join(folder, '.git'))) return folder;
  return dirname(folder) === folder ? undefined : repositoryOf(dirname(folder));
}

/** GitHub reads workflows only at the top of a repository, so each project's carry its name. */
export async function starterWorkflows(
  packageRoot: string,
  dir: string,
  action = `${ACTION_PLACEHOLDER} # the repository that holds Bylaw's action.yml`,
): Promise<StarterFile[]> {
  const root = repositoryOf(resolve(dir)) ?? dir;
  const project = relative(root, dir).replaceAll(sep, '/');
  if (project.includes('${{')) {
    throw new BylawError('USAGE_ERROR', `a workflow would take ${project} for an expression`, {
      help: 'choose another folder name; nothing was written',
    });
  }
  const suffix = project && `-${project.replace(/[^\w-]/gu, encodeCharacter)}`;
  const values: Record<string, string> = {
    __ACTION__: action,
    __PROJECT__: JSON.stringify(project || '.'),
    __SUFFIX__: suffix,
  };
  return Promise.all(
    WORKFLOWS.map(async (name) => {
      const template = await readFile(join(packageRoot, 'templates', `${name}.yml`), 'utf8');
      const path = relative(dir, join(root, '.github/workflows', `${name}${suffix}.yml`));
      const content = template.replace(/__[A-Z]+__/g, (slot) => values[slot] ?? slot);
      return { path: path.replaceAll(sep, '/'), content };
    }),
  );
}

/** Job and branch names take few characters, and two folders should not end up with one name. */
function encodeCharacter(character: string): string {
  return /[/ .]/.test(character) ? '-' : (character.codePointAt(0) ?? 0).toString(16);
}
