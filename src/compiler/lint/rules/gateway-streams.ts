import { quote } from '../../../base/text.ts';
import { PiiScanner } from '../../../detectors/pii/scanner.ts';
import { readsOf } from '../../../model/policy/policy-reads.ts';
import { isAffected } from '../../../model/policy/reads.ts';
import type { LintedPolicy, LintProject } from '../project.ts';

const HELP =
  'if its API sends text/event-stream, scope it to other routes, or give it a "when" on response.headers["content-type"]';

/** Says which gateway policies need a whole answer, and so fault on an event stream. */
export function checkGatewayStreams({ compiled, input }: LintedPolicy, project: LintProject): void {
  const { name, phase, mode, appliesTo, when, check, action, failureMode } = compiled;
  if (phase !== 'post' || mode === 'shadow' || !appliesTo.includes('gateway')) return;
  const readsBody =
    check?.type === 'validator' ||
    readsOf(compiled, project.variables).some((read) => isAffected(read, ['response', 'body']));
  const isMask = action.type === 'mask' && check?.type === 'pii';
  if (!readsBody || (isMask && Number.isFinite(new PiiScanner(check).reach))) return;
  const inWhen = when ? project.variables.readsOf(when.lowered) : [];
  const isChosenByType =
    inWhen.some(({ path }) => path.join('.') === 'response.headers.content-type') &&
    !inWhen.some((read) => isAffected(read, ['response', 'body']));
  if (isChosenByType) return;
  const cause = isMask ? 'a pattern of it has no longest match' : 'it needs the whole body';
  const effect = failureMode === 'fail_closed' ? 'blocks it' : 'lets it pass';
  const message = `${quote(name)} cannot judge an event stream, and ${effect}: ${cause}`;
  project.report({ input, path: ['phase'] }, { code: 'cannot-judge-stream', message, help: HELP });
}
