import { describeOddSpace, ODD_SPACE } from '../../../base/pasted-characters.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { Declared } from '../../finding.ts';
import type { LintProject } from '../project.ts';
import { soughtIn, spotOfConstant } from '../terms/constants.ts';
import type { Spot } from '../terms/spots.ts';
import type { Term } from '../terms/term.ts';

export const INVISIBLE = new RegExp(ODD_SPACE);
/** Other scripts use these characters on purpose, and so does a text that has nothing else. */
const PASTED_INTO_ASCII = new RegExp(`^(?=.*\\w)(?:[ -~]|${ODD_SPACE})+$`);

/** A value that was copied from a chat or a spreadsheet, with a character that nobody can see. */
export function checkInvisibleCharacters(term: Term, project: LintProject): void {
  for (const [, constants] of soughtIn(term)) {
    for (const constant of project.unseen('invisible', constants)) {
      if (isSpoilt(constant.value)) report(constant.value, spotOfConstant(constant), project);
    }
  }
}

export function checkInvisibleInTools(
  { compiled: { check }, input }: Declared<CompiledPolicy>,
  project: LintProject,
): void {
  if (check?.type !== 'tools') return;
  for (const list of ['allow', 'deny'] as const) {
    for (const [at, glob] of (check[list] ?? []).entries()) {
      if (isSpoilt(glob)) report(glob, { input, path: ['check', list, at] }, project);
    }
  }
}

const isSpoilt = (value: unknown): value is string =>
  typeof value === 'string' && INVISIBLE.test(value) && PASTED_INTO_ASCII.test(value);

function report(value: string, spot: Spot, project: LintProject): void {
  // One that is written as an escape is meant.
  const [character] = INVISIBLE.exec(spot.text ?? spot.input.sourceOf?.(spot.path) ?? value) ?? [];
  if (!character) return;
  project.report(spot, {
    code: 'constant-condition',
    message: `this value holds ${describeOddSpace(character)}, so it does not match the text that it looks like`,
    help: 'type the value again; if the character is meant, write it as a \\u escape',
  });
}
