import { OfflineEngine } from '../../engine/offline/offline.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import type { CannedVerdict, ExampleCase } from '../output/test-case.ts';
import type { Assumption } from '../proof/report.ts';

const CANNED: Record<Assumption['result'], CannedVerdict> = {
  passed: 'allow',
  violated: 'deny',
  require_approval: 'require_approval',
  faulted: 'error',
};

/**
 * Adds what a case needs in order to run on `snapshot`: canned answers for the validators that
 * its request reaches, and the policies that fault. Pass `engine` to share one between cases.
 */
export async function completeCase(
  example: ExampleCase,
  snapshot: Snapshot,
  engine?: OfflineEngine,
): Promise<ExampleCase> {
  const offline = engine ?? (await OfflineEngine.create(snapshot));
  const decide = (canned: Record<string, CannedVerdict>) => {
    offline.reset();
    const { entry, request, now } = example;
    return offline.decide({ entry, request, timeMs: Date.parse(now), canned });
  };
  const validatorOf = (policy: string): string | undefined => {
    const check = snapshot.content.policies.find(({ name }) => name === policy)?.check;
    return check?.type === 'validator' ? check.validator : undefined;
  };
  const answersFor = (assumptions: readonly Assumption[]): Record<string, CannedVerdict> =>
    Object.fromEntries(
      assumptions.flatMap(({ policy, result }) => {
        const validator = validatorOf(policy);
        return validator === undefined ? [] : [[validator, CANNED[result]]];
      }),
    );

  const assumed = answersFor(example.assumes);
  const bare = await decide(assumed);
  // A validator with no canned answer faults. The case reads better if it can allow.
  let [allowing, answered] = [assumed, bare];
  for (;;) {
    const passes = answered.faults.map(({ policy }) => ({ policy, result: 'passed' as const }));
    const more = { ...answersFor(passes), ...allowing };
    if (Object.keys(more).length === Object.keys(allowing).length) break;
    [allowing, answered] = [more, await decide(more)];
  }
  const [validators, { faults }] =
    answered.decision === bare.decision || answered.decision === example.decision
      ? [allowing, answered]
      : [assumed, bare];
  return {
    ...example,
    assumes: example.assumes.filter(({ policy }) => validatorOf(policy) === undefined),
    validators,
    faults: [...new Set(faults.map(({ policy }) => policy))],
  };
}
