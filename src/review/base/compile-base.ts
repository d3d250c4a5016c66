// The base is the old side of a diff. This folder compiles it from a folder, or from a git commit
// without checking that commit out.

import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  type CompiledProject,
  compileDraft,
  compileWithSources,
} from '../../compiler/compile-project.ts';
import { fileDiagnostic } from '../../compiler/read/source-file.ts';
import { type Diagnostic, isError } from '../../model/diagnostic.ts';
import type { CompiledInvariant } from '../../model/schema/invariant.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { COMMIT_ID, openCommit } from './commit.ts';
import { copyDocuments } from './copy-documents.ts';
import type { GitAccess } from './fetch-objects.ts';

/** The old side of a comparison. With neither field, it has no documents. */
export interface CompiledBase {
  readonly base: CompiledProject | undefined;
  /** What could be read of a base that does not compile. It can be compared, but never run. */
  readonly brokenBase?: {
    readonly content: SnapshotContent;
    readonly invariants: readonly CompiledInvariant[];
    readonly errors: Diagnostic[];
  };
  /** The folder that held the project, from the top of the repository, if it has moved. */
  readonly movedFrom?: string;
}

/** Compiles a folder, or the project in `dir` as it is at a git ref. A ref wins over a folder. */
export async function compileBase(
  dir: string,
  refOrFolder: string,
  access?: GitAccess,
): Promise<CompiledBase> {
  // A commit id is never a folder, so files in a pull request cannot stand in for its base.
  const stats = COMMIT_ID.test(refOrFolder) ? undefined : await stat(refOrFolder).catch(() => {});
  const commit = await openCommit(dir, refOrFolder, access).catch((error: unknown): undefined => {
    if (!stats?.isDirectory()) throw error;
  });
  if (!commit) return compileFolder(refOrFolder);

  const copy = await mkdtemp(join(tmpdir(), 'bylaw-base-'));
  try {
    const { problems, movedFrom } = await copyDocuments(commit, copy);
    const unread = problems.map((one) => fileDiagnostic(one.path, one));
    return { ...(await compileFolder(copy, unread)), movedFrom };
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}

async function compileFolder(folder: string, unread: Diagnostic[] = []): Promise<CompiledBase> {
  const { project, diagnostics } = await compileWithSources(folder);
  const errors = [...unread, ...diagnostics].filter(
    (found) => isError(found) && found.code !== 'empty-project',
  );
  if (errors.length === 0) return { base: project };
  const { content, invariants } = await compileDraft(folder);
  return { base: undefined, brokenBase: { content, invariants, errors } };
}
