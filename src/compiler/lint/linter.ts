// Lint finds what compiles but does not do what its author meant. terms/ reads CEL and structured
// conditions alike, through variables, and each file of rules/ looks for one kind of mistake.

import { DOCUMENT_KINDS } from '../../model/schema/documents.ts';
import { conditionsOf } from '../../model/snapshot/conditions.ts';
import type { CompiledPolicy } from '../../model/snapshot/snapshot.ts';
import type { UnguardedRead } from '../conditions/conditions.ts';
import type { Declared } from '../finding.ts';
import { type LintedDocuments, LintProject, mentions } from './project.ts';
import { checkCalendar } from './rules/calendar.ts';
import { checkItems } from './rules/faulting-items.ts';
import { checkGatewayStreams } from './rules/gateway-streams.ts';
import { checkGlobs, checkToolGlobs } from './rules/globs.ts';
import { checkHeldStreams } from './rules/held-streams.ts';
import { checkActionTakesEffect } from './rules/ineffective-actions.ts';
import {
  checkInvisibleCharacters,
  checkInvisibleInTools,
  INVISIBLE,
} from './rules/invisible-characters.ts';
import { MaskedReads } from './rules/masks.ts';
import { MisspeltNames } from './rules/misspelt-names.ts';
import { checkPatternFields, checkPatternUse } from './rules/patterns.ts';
import { checkPhaseNames, checkPhases } from './rules/phases.ts';
import { RespelledValues } from './rules/respelled-values.ts';
import { checkMilliseconds, checkTimeAsText } from './rules/times.ts';
import { ToolArgs } from './rules/tool-args.ts';
import { checkAlwaysText, WrongTypes } from './rules/wrong-types.ts';
import type { Term } from './terms/term.ts';

type TermRule = (term: Term, project: LintProject) => void;

/**
 * These need to know nothing of the document that a term is in. Beside each is what the source of
 * a condition must have for it to find anything, which spares most conditions the walk.
 */
const TERM_RULES: readonly (readonly [TermRule, RegExp])[] = [
  [checkPatternUse, /matches|regex/],
  [checkItems, /[\]}][\s)]*[.[]|bind|optMap/],
  [checkGlobs, /\*/],
  [checkInvisibleCharacters, INVISIBLE],
  [checkTimeAsText, /\d:\d|timestamp/],
  [checkMilliseconds, /now|timestamp/],
  [checkCalendar, /get[A-Z]/],
  [checkPhaseNames, /phase/],
  [checkAlwaysText, /headers|query/],
];

const WORTH_A_WALK = new RegExp(
  ['variables?\\b', ...TERM_RULES.map(([, sign]) => sign.source)].join('|'),
);

export class Linter {
  readonly #project: LintProject;
  readonly #unguarded = new Map<string, readonly UnguardedRead[]>();

  constructor(documents: LintedDocuments) {
    this.#project = new LintProject(documents);
  }

  /** These reads of a policy may have a warning already. */
  noteUnguardedReads(policy: string, reads: readonly UnguardedRead[]): void {
    if (reads.length > 0) this.#unguarded.set(policy, reads);
  }

  /** What can be said of a document even if others have errors. */
  *checkDocuments(): Generator<undefined> {
    const project = this.#project;
    const respelled = new RespelledValues(project);
    const misspelt = new MisspeltNames(project);
    const checkTerm = (term: Term): void => {
      if (term.args.length === 0) return;
      for (const [rule] of TERM_RULES) rule(term, project);
      respelled.checkComparison(term);
      term.args.forEach(checkTerm);
    };
    for (const kind of DOCUMENT_KINDS) {
      const documents: Iterable<Declared<object>> = project.declared(kind).values();
      for (const { compiled, input, partial } of documents) {
        if (partial) continue;
        yield;
        for (const placed of conditionsOf(kind, compiled)) {
          if (input.respelled || mentions(placed.condition, WORTH_A_WALK))
            checkTerm(project.termOf(placed, input));
          if (misspelt.hasNames && mentions(placed.condition, /tool|action|variables/))
            misspelt.checkCondition(project.termOf(placed, input));
        }
        checkPatternFields(kind, input, project);
        respelled.checkData(kind, input);
      }
    }
    for (const policy of project.declared('Policy').values()) {
      checkToolGlobs(policy, project);
      checkInvisibleInTools(policy, project);
      misspelt.checkDenyList(policy);
    }
  }

  /** What depends on a policy's action, phase and place in the order. */
  *checkPolicies(ordered: readonly CompiledPolicy[]): Generator<undefined> {
    const project = this.#project;
    const [wrongTypes, masks] = [new WrongTypes(project), new MaskedReads(project)];
    const toolArgs = new ToolArgs(project);
    for (const { name, enabled } of ordered) {
      if (!enabled) continue;
      yield;
      const policy = project.policy(name);
      checkActionTakesEffect(policy, project);
      checkPhases(policy, project);
      checkHeldStreams(policy, project);
      checkGatewayStreams(policy, project);
      toolArgs.check(policy);
      wrongTypes.check(policy, this.#unguarded.get(name) ?? []);
      masks.checkNext(policy);
    }
    masks.checkChains();
  }
}
