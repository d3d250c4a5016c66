import { inspect } from 'node:util';
import { messageOf } from '../../base/errors.ts';
import { pluralize } from '../../base/text.ts';
import type { ChangeHistory } from '../../runtime/audit/changes/history.ts';
import type { SecretResolver } from '../../runtime/outbound/secrets.ts';
import type { Prepare } from '../../runtime/snapshots/prepare.ts';
import { type ProjectReload, ProjectSource } from '../../runtime/snapshots/project-source.ts';
import type { ServerOptions } from '../../server/server.ts';
import { printDiagnostics } from '../compile.ts';
import { assertFolder } from '../input-file.ts';
import { painterFor, printError, printProgress } from '../output/terminal.ts';
import type { DevSettings } from './settings.ts';

export async function devMode(
  { dir, nodeId }: DevSettings,
  prepare: Prepare,
  secrets: SecretResolver,
  history: () => ChangeHistory,
): Promise<Omit<ServerOptions, 'services'>> {
  // The node waits for a broken project to be fixed, but a missing folder is a usage error.
  await assertFolder(dir, 'the project folder');
  return {
    source: new ProjectSource({
      dir,
      nodeId,
      prepare,
      onReload: (reload) => {
        history().reloaded(reload);
        printReload(reload, dir);
      },
    }),
    access: { kind: 'local' },
    onInternalError: (error, route) => {
      printError(`${route} failed: ${secrets.scrub(messageOf(error))}`);
      if (process.env.BYLAW_DEBUG) printProgress(secrets.scrub(inspect(error)));
    },
  };
}

function printReload({ diagnostics, error, serving }: ProjectReload, dir: string): void {
  const paint = painterFor(process.stderr);
  if (diagnostics.length > 0) printDiagnostics(diagnostics, dir, process.stderr);
  else if (error !== undefined) printError(error);

  if (!serving) {
    printProgress(paint('red', 'Nothing to serve: answering 503 until the project is fixed'));
    return;
  }
  const count = pluralize(serving.content.policies.length, 'policy', 'policies');
  const state =
    error === undefined
      ? paint('green', 'Serving')
      : paint('yellow', 'Still serving the last good');
  printProgress(`${state} ${count} ${paint('dim', `(${serving.id})`)}`);
}
