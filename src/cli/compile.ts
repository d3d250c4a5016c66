import { join, relative, sep } from 'node:path';
import { BylawError } from '../base/errors.ts';
import { pluralize } from '../base/text.ts';
import { compileProject } from '../compiler/compile-project.ts';
import { formatDiagnostic } from '../compiler/format-diagnostic.ts';
import { type Diagnostic, isError, type SourcePlace } from '../model/diagnostic.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import { painterFor } from './output/terminal.ts';

/** Makes each path relative to the working folder, so that terminals and CI can link to it. */
export function fromWorkingFolder<Placed extends SourcePlace>(
  items: readonly Placed[],
  dir: string,
): Placed[] {
  const below = relative('.', dir);
  const folder = below.startsWith('..') ? dir : below;
  return items.map((one) => ({ ...one, file: join(folder, one.file).replaceAll(sep, '/') }));
}

export function printDiagnostics(
  diagnostics: readonly Diagnostic[],
  dir: string,
  stream: NodeJS.WriteStream,
): void {
  const paint = painterFor(stream);
  const texts = fromWorkingFolder(diagnostics, dir).map((one) => formatDiagnostic(one, paint));
  if (texts.length > 0) stream.write(`${texts.join('\n\n')}\n\n`);
}

/** Compiles a project for a command whose result is something other than diagnostics. */
export async function compileOrFail(dir: string): Promise<Snapshot> {
  const { snapshot, diagnostics } = await compileProject(dir);
  printDiagnostics(diagnostics, dir, process.stderr);
  if (snapshot) return snapshot;
  throw compileError(diagnostics);
}

export function compileError(diagnostics: readonly Diagnostic[]): BylawError {
  const errors = diagnostics.filter(isError);
  return new BylawError('COMPILE_ERROR', `the project has ${pluralize(errors.length, 'error')}`);
}
