import { quote } from '../../../base/text.ts';
import { subjectOf } from '../../../model/policy/json-schema.ts';
import type { LintedPolicy, LintProject } from '../project.ts';
import {
  type Constant,
  constantsOf,
  dataConstant,
  soughtIn,
  spotOfConstant,
} from '../terms/constants.ts';
import { fieldsOf } from '../terms/fields.ts';
import { literalAt } from '../terms/spots.ts';
import { reachedFrom, TEXT_TESTS, type Term } from '../terms/term.ts';
import { NearMisses } from './near-misses.ts';

type Noun = 'tool' | 'action type';

const NOUNS: ReadonlyMap<string, Noun> = new Map([
  ['tool.name', 'tool'],
  ['tools', 'tool'],
  ['tools.[]', 'tool'],
  ['action.type', 'action type'],
]);

/** The whole names that a test looks for. A text test has only a part of one. */
function namesSoughtBy(term: Term): (readonly [Noun, readonly Constant[]])[] {
  const [left, right] = term.args as [Term, Term];
  if (TEXT_TESTS.has(term.operator)) {
    const isOfList = term.operator === 'contains' && fieldsOf(left)[0]?.join('.') === 'tools';
    return isOfList ? [['tool', constantsOf(right)]] : [];
  }
  return soughtIn(term).flatMap(([subject, constants]) => {
    const field = constants.length > 0 ? fieldsOf(subject)[0]?.join('.') : undefined;
    const noun = NOUNS.get(field ?? '');
    return noun ? [[noun, constants] as const] : [];
  });
}

/** Names of tools and action types that are a slip of the fingers from one that has a Schema. */
export class MisspeltNames {
  readonly #project: LintProject;
  readonly #described = new Map<Noun, NearMisses>();
  /** A `tools` check that allows a name says that there is such a tool. */
  readonly #allowed = new Set<string>();

  constructor(project: LintProject) {
    this.#project = project;
    for (const { compiled, partial } of project.declared('Schema').values()) {
      const selector = partial ? undefined : subjectOf(compiled.describes).selector;
      const noun = NOUNS.get(selector?.path.join('.') ?? '');
      if (!noun || !selector) continue;
      const names = this.#described.get(noun) ?? new NearMisses();
      this.#described.set(noun, names.add(selector.value));
    }
    for (const { compiled } of project.declared('Policy').values()) {
      if (compiled.check?.type !== 'tools') continue;
      for (const name of compiled.check.allow ?? []) this.#allowed.add(name);
    }
  }

  get hasNames(): boolean {
    return this.#described.size > 0;
  }

  checkCondition(root: Term): void {
    // The expression of a Variable is checked as a condition of its own.
    const own = reachedFrom(root).filter(({ term, shownAt }) => term === shownAt);
    this.#check(own.flatMap(({ term }) => namesSoughtBy(term)));
  }

  checkDenyList({ compiled: { check }, input }: LintedPolicy): void {
    if (check?.type !== 'tools') return;
    const names = (check.deny ?? []).map((name, at) =>
      dataConstant(name, { input, path: ['check', 'deny', at] }),
    );
    this.#check([['tool', names]]);
  }

  #check(sought: readonly (readonly [Noun, readonly Constant[]])[]): void {
    let written: ReadonlySet<unknown> | undefined;
    for (const [noun, constants] of sought) {
      for (const constant of this.#project.unseen(noun, constants)) {
        const { value } = constant;
        if (typeof value !== 'string' || (noun === 'tool' && this.#allowed.has(value))) continue;
        const meant = this.#described.get(noun)?.meantBy(value);
        if (meant === undefined) continue;
        // With both spellings there, the author is covering each.
        written ??= new Set(sought.flatMap(([, all]) => all.map((one) => one.value)));
        if (written.has(meant)) continue;
        const spot = spotOfConstant(constant);
        this.#project.report(spot, {
          code: 'misspelt-name',
          message: `${quote(value)} looks like a misspelling of the ${noun} ${quote(meant)}, which a Schema describes`,
          help: `write ${literalAt(spot, meant)}; if it is another ${noun}, give it a Schema too`,
        });
      }
    }
  }
}
