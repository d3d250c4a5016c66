import type { RollbackRequest } from '../release/rollout.ts';
import { promoteCanary, rollBack } from '../release/rollout.ts';
import type { Publication } from '../release/signing.ts';
import { accessForWaiting } from './fleet.ts';
import type { ActionContext } from './job.ts';
import { followRelease, signingRequestOf } from './signing.ts';

/** It compiles nothing, so it works while the project is broken. */
async function changeRollout(
  job: ActionContext,
  verb: string,
  change: (request: RollbackRequest) => Promise<Publication>,
): Promise<string[]> {
  const { inputs, runner, event } = job;
  await runner.setOutput('changed', false);
  const access = accessForWaiting(job);
  const request = {
    ...(await signingRequestOf(job)),
    to: inputs.optional('to'),
    ifSequence: inputs.count('if-sequence'),
    justification: inputs.optional('reason') ?? `${event.name} in GitHub Actions`,
  };
  const publication = await change(request);
  await runner.setOutput('snapshot-id', publication.release.statement.snapshotId);
  const { note, failures } = await followRelease(job, request, publication, access);
  await runner.summarize(`### Bylaw ${verb}\n\n${note}`);
  return failures;
}

export function promote(job: ActionContext): Promise<string[]> {
  return changeRollout(job, 'promoted the canary', promoteCanary);
}

export function rollback(job: ActionContext): Promise<string[]> {
  return changeRollout(job, 'rolled back', rollBack);
}
