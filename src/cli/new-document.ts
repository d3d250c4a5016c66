import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { BylawError } from '../base/errors.ts';
import { quote } from '../base/text.ts';
import { compileDraft } from '../compiler/compile-project.ts';
import { DOCUMENT_FOLDERS } from '../compiler/project-files.ts';
import type { SnapshotContent } from '../model/snapshot/snapshot.ts';

/** For a command that writes `NAME.yaml` into a project. Returns the existing documents. */
export async function assertCanAddTo(dir: string, name: string): Promise<SnapshotContent> {
  // The compiler skips hidden files, so such a document would never work.
  if (name.startsWith('.')) {
    throw new BylawError('USAGE_ERROR', 'the name starts with a dot', {
      help: 'leave the dot out',
    });
  }
  const { content } = await compileDraft(dir);
  if (DOCUMENT_FOLDERS.some((folder) => existsSync(join(dir, folder)))) return content;
  throw new BylawError('USAGE_ERROR', `there is no project in ${quote(dir)}`, {
    help: 'run "bylaw init", or name the folder that holds policies/',
  });
}
