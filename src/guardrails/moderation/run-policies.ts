import { moderationStatusOf } from '../../engine/moderation/run.ts';
import type { Ports } from '../../engine/ports.ts';
import { effectOf } from '../../model/policy/check-effects.ts';
import { withoutValidatorText } from '../../runtime/audit/events/validator-answers.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { PassingFailure, Validators } from '../validators/validators.ts';
import { withStorableMessage } from './records.ts';
import type { ModerationProgress } from './rows.ts';

export type ModerationPorts = Omit<Ports, 'validators'> & { readonly validators: Validators };

/** Runs policies up to the first with a side effect. These are safe to repeat after a crash. */
export async function runPurePolicies(
  progress: ModerationProgress,
  { moderator, snapshot }: Pick<PreparedEngine, 'moderator' | 'snapshot'>,
  { onError }: Pick<Ports, 'onError'>,
): Promise<ModerationProgress> {
  let { run } = progress;
  while (moderationStatusOf(run) === 'running') {
    if (effectOf(moderator.policyNamed(run.names[run.turns.length])) !== 'none') break;
    run = withStorableMessage(await moderator.advance(run, { onError }), snapshot.content);
  }
  return { ...progress, run };
}

/** Runs the next policy, even if it has side effects, and then the pure ones that follow. */
export async function runNextPolicy(
  progress: ModerationProgress,
  engine: PreparedEngine,
  ports: ModerationPorts,
  timeMs: number,
): Promise<{ after: ModerationProgress; passingFailure?: PassingFailure | undefined }> {
  if (moderationStatusOf(progress.run) !== 'running') return { after: progress };
  const { actor, trace } = progress;
  const validators = ports.validators.portFor({ engine, actor, trace });
  const advanced = await engine.moderator.advance(progress.run, { ...ports, validators, timeMs });
  const run = withStorableMessage(advanced, engine.snapshot.content);
  const { masked } = progress;
  const answers = validators.answers.map((one) =>
    masked ? (withoutValidatorText(one) as typeof one) : one,
  );
  const next = { ...progress, run, answers: [...progress.answers, ...answers] };
  // A policy in shadow mode decides nothing, so it must not hold the run up.
  const [passingFailure] = run.turns.at(-1)?.trace?.shadow ? [] : validators.passingFailures;
  return { after: await runPurePolicies(next, engine, ports), passingFailure };
}
