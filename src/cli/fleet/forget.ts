import { usageError } from '../../base/errors.ts';
import { pluralize, quote } from '../../base/text.ts';
import { FLEET_LIMITS } from '../../runtime/fleet/limits.ts';
import { readForgotten } from '../../runtime/fleet/node-answers.ts';
import { fetchNodeJson } from '../../runtime/fleet/node-client.ts';
import { printError, printJson, printProgress, printResult } from '../output/terminal.ts';

interface ForgetFlags {
  readonly node: string;
  readonly reason: string;
  /** In milliseconds. */
  readonly silentFor?: number;
  readonly format: string;
}

export async function forget(ids: readonly string[], flags: ForgetFlags): Promise<void> {
  const { node, reason, silentFor, format } = flags;
  if (ids.length === 0 && silentFor === undefined) {
    throw usageError('no node is named', 'give ids from "bylaw fleet status", or --silent-for 10m');
  }
  const body = {
    reason,
    ids: ids.length > 0 ? ids : undefined,
    silentFor: silentFor && `${Math.min(silentFor, FLEET_LIMITS.forgetMs)}ms`,
  };
  const signal = AbortSignal.timeout(FLEET_LIMITS.reconcileMs);
  const call = { method: 'POST', body, token: process.env.BYLAW_TOKEN, signal } as const;
  const answer = await fetchNodeJson(node, '/v1/fleet/forget', call, FLEET_LIMITS.answerBytes);
  const forgotten = readForgotten(answer);
  if (format === 'json') printJson({ forgotten });
  else for (const id of forgotten) printResult(id);
  printProgress(`Forgot ${pluralize(forgotten.length, 'node')}`);

  const kept = ids.filter((id) => !forgotten.includes(id));
  if (kept.length === 0) return;
  process.exitCode = 1;
  printError(
    `not forgotten: ${kept.map(quote).join(', ')}`,
    "a node must be on this node's database, and silent for 30 s and for any --silent-for",
  );
}
