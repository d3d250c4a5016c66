// A caller chooses the types in `metadata`, a payload or a body. Unless a Schema refuses the wrong
// ones, `"500"` makes `amount > 100` fault or be false, and the guard lets the request through.

import { isWithin, parseFieldPath } from '../../../base/field-path.ts';
import { isObject } from '../../../base/json.ts';
import { quote } from '../../../base/text.ts';
import { subjectOf } from '../../../model/policy/json-schema.ts';
import { describeKinds } from '../../../model/policy/json-shape.ts';
import type { EntryPoint } from '../../../model/schema/policy.ts';
import type { Described } from '../../../model/schema/request-schema.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import type { UnguardedRead } from '../../conditions/conditions.ts';
import { fieldsEnsuredBy } from '../../conditions/ensured-fields.ts';
import { fixedValues } from '../../conditions/fixed-values.ts';
import { isGuard, type LintedCondition, type LintedPolicy, type LintProject } from '../project.ts';
import { comparedValues, soleValueOf } from '../terms/constants.ts';
import {
  ANY_VALUE,
  declaredDepthOf,
  describeField,
  type Field,
  fieldsOf,
  MEMBER,
} from '../terms/fields.ts';
import { formatField, presenceTests, spotOf, textOf, typedAt } from '../terms/spots.ts';
import { bothWays, EQUALITIES, isStructured, ORDERINGS, type Term } from '../terms/term.ts';
import { formatSchema, formatTypes, SchemaTypes, type TypeNeed, yamlName } from './schema-types.ts';
import { comparesTimeAsText } from './times.ts';
import { type TypedUse, typedUsesIn } from './typed-uses.ts';

/** A use of a field whose wrong type would let a request through. */
interface Gap extends TypeNeed, TypedUse {
  readonly term: Term;
  readonly shownAt: Term;
}

/** The parts of a request in which the caller chooses the types. Tool arguments are strict. */
const UNTYPED_PARTS: Readonly<Record<EntryPoint, readonly Field[]>> = {
  enforce: [['metadata']],
  moderate: [['metadata']],
  dispatch: [['action', 'payload'], ['action', 'metadata'], ['metadata']],
  gateway: [
    ['request', 'body'],
    ['response', 'body'],
  ],
};

function isUntyped(field: Field, entry: EntryPoint): boolean {
  return UNTYPED_PARTS[entry].some((part) => {
    const next = field[part.length];
    return (
      isWithin(field, part) &&
      (entry === 'gateway' || (next !== undefined && next !== MEMBER && next !== ANY_VALUE))
    );
  });
}

const isSame = (a: Field, b: Field): boolean => a.length === b.length && isWithin(a, b);

export class WrongTypes {
  readonly #project: LintProject;
  readonly #schemas: SchemaTypes;
  /** The guards that run when a policy is violated, by its name. */
  readonly #triggered = new Map<string, CompiledPolicy>();

  constructor(project: LintProject) {
    this.#project = project;
    this.#schemas = new SchemaTypes(project);
    for (const { compiled } of project.declared('Policy').values()) {
      if (compiled.chainTrigger !== 'any_violated' || !compiled.enabled || !isGuard(compiled))
        continue;
      for (const name of compiled.prerequisites) this.#triggered.set(name, compiled);
    }
  }

  check(policy: LintedPolicy, unguarded: readonly UnguardedRead[]): void {
    const { compiled, input } = policy;
    const { failureMode, action } = compiled;
    // A policy that fails closed can have a gap only in a structured test.
    const sign = failureMode === 'fail_closed' ? /"field":/ : /metadata|payload|body|variables/;
    if (!this.#project.mayMention(compiled, sign)) return;
    const isStated = isObject(input.value) && input.value.failureMode !== undefined;
    const guard =
      isGuard(compiled) || action.type === 'mask' ? compiled : this.#triggered.get(compiled.name);
    if (isStated && failureMode === 'fail_open') return;
    const { tests, exceptions } = this.#project.conditionsOf(policy);
    if (guard) {
      const failsOpen = failureMode === 'fail_open' && guard.failureMode === 'fail_open';
      const gaps = this.#gapsIn(tests, compiled, 1, failsOpen);
      // These have the warning `implicit-fail-open`, whose cures are the same.
      const warned =
        gaps.length > 0 && failureMode === 'fail_open' ? unguardedFields(compiled, unguarded) : [];
      this.#report(
        gaps.filter(
          ({ field }) => !warned.some((one) => isWithin(field, one) || isWithin(one, field)),
        ),
        compiled,
      );
      for (const one of exceptions)
        this.#report(this.#gapsIn([one], compiled, -1, false), compiled);
    } else if (action.type === 'allow') {
      this.#report(this.#gapsIn(tests, compiled, -1, false), compiled);
    }
  }

  /** `sense` is 1 if the request is stopped when the conditions hold, and -1 if it is let through. */
  #gapsIn(
    conditions: readonly LintedCondition[],
    policy: CompiledPolicy,
    sense: number,
    failsOpen: boolean,
  ): Gap[] {
    const gaps: Gap[] = [];
    const add = (use: TypedUse, term: Term, shownAt: Term, polarity: number): void => {
      if (policy.failureMode === 'fail_closed' && !isStructured(term)) return;
      const passes =
        use.otherwise === 'fault' ? failsOpen : polarity * sense === (use.otherwise ? -1 : 1);
      for (const field of passes ? fieldsOf(use.operand) : []) {
        if (this.#isUnchecked({ field, kinds: use.kinds }, policy))
          gaps.push({ ...use, field, term, shownAt });
      }
    };
    for (const { root, reached } of conditions) {
      add({ operand: root, kinds: ['bool'], otherwise: 'fault' }, root, root, 1);
      for (const { term, shownAt, polarity } of reached) {
        for (const use of typedUsesIn(term)) add(use, term, shownAt, polarity);
      }
    }
    if (gaps.length === 0) return gaps;
    const terms = conditions.flatMap(({ reached }) => reached.map(({ term }) => term));
    const tested = terms.flatMap(({ operator, args }) =>
      operator === 'type' ? args.flatMap(fieldsOf) : [],
    );
    const alsoAsText = terms.flatMap((term) =>
      comparedValues(term).flatMap(([side, [first]]) =>
        typeof first?.value === 'string' ? fieldsOf(side) : [],
      ),
    );
    return gaps.filter(({ field, term, equalTo }) => {
      const handled = equalTo === undefined ? tested : [...tested, ...alsoAsText];
      // These two have warnings that say more.
      const isExplained =
        comparesTimeAsText(term) ||
        (isStructured(term) &&
          typeof equalTo === 'number' &&
          term.site.input.respelled?.has(equalTo));
      return !isExplained && !handled.some((one) => isSame(one, field));
    });
  }

  #isUnchecked(need: TypeNeed, policy: CompiledPolicy): boolean {
    return policy.appliesTo.some((entry) => {
      if (!isUntyped(need.field, entry)) return false;
      const subjects = this.#subjectsOf(need.field, entry, policy);
      return !subjects || subjects.some((subject) => !this.#isTyped(need, subject));
    });
  }

  /** What a Schema would have to describe. Undefined if none can describe the field here. */
  #subjectsOf(
    field: Field,
    entry: EntryPoint,
    { when, check }: CompiledPolicy,
  ): Described[] | undefined {
    if (entry === 'enforce') return ['metadata'];
    if (entry !== 'dispatch' || !isWithin(field, ['action', 'payload'])) return undefined;
    const premises = [when, check?.type === 'expression' ? check.expression : undefined].flatMap(
      (one) => one?.lowered ?? [],
    );
    const types = fixedValues(premises, ['action', 'type'], this.#project.variables);
    return types && [...types].map((actionType) => ({ actionType }));
  }

  #isTyped({ field, kinds }: TypeNeed, subject: Described): boolean {
    const blocking = this.#schemas.describing(subject).filter(({ action }) => action === 'block');
    if (blocking.length === 0) return false;
    const allowed = this.#schemas.kindsOf(field, blocking);
    return allowed.length <= 1 || allowed.every((kind) => kinds.includes(kind));
  }

  /** One warning for a policy, with one Schema for all its fields. */
  #report(gaps: readonly Gap[], policy: CompiledPolicy): void {
    const [gap] = gaps;
    if (!gap) return;
    const { field, kinds, otherwise, term, shownAt, operand } = gap;
    const isInCel = shownAt === term && !isStructured(term) && operand.operator !== 'local';
    const example = kinds.join() === 'double' ? ', such as "500" in quotes' : '';
    const result = otherwise === 'fault' ? 'the test faults' : `the test is ${otherwise}`;
    this.#project.report(spotOf(isInCel ? operand : shownAt), {
      code: 'wrong-type-passes',
      message: `if ${describeField(field)} is sent as anything but ${describeKinds(kinds)}${example}, ${result} and the request gets through`,
      help: this.#helpFor(gap, gaps, policy),
    });
  }

  #helpFor(gap: Gap, gaps: readonly Gap[], policy: CompiledPolicy): string {
    const { field, kinds } = gap;
    const each = policy.appliesTo
      .filter((entry) => isUntyped(field, entry))
      .map((entry) => this.#subjectsOf(field, entry, policy));
    const cure = cureWithoutSchema(gap);
    const subject = each.includes(undefined)
      ? undefined
      : each.flat().find((one) => one && !this.#isTyped(gap, one));
    if (!subject) {
      return isWithin(field, ['action', 'payload'])
        ? `test action.type in when, and describe that type's payload in a Schema; or ${cure}`
        : cure;
    }
    const existing = this.#schemas.describing(subject);
    const declaring = existing.find((one) => this.#schemas.kindsOf(field, [one]).length < 5);
    if (declaring) {
      const change =
        declaring.action === 'warn' ? 'set action: block' : `give it type: ${formatTypes(kinds)}`;
      return `${change} in the Schema ${quote(declaring.name)}; or ${cure}`;
    }
    const { path } = subjectOf(subject);
    const needs = gaps
      .filter((one) => isWithin(one.field, path))
      .map((one) => ({ field: one.field.slice(path.length), kinds: one.kinds }));
    const actionType =
      typeof subject === 'object' && 'actionType' in subject ? subject.actionType : undefined;
    const describes =
      actionType === undefined ? 'metadata' : `{ actionType: ${yamlName(actionType)} }`;
    const name = `${policy.name.slice(0, 150)}-${
      actionType
        ?.toLowerCase()
        .replace(/[^a-z\d]+/g, '-')
        .slice(0, 40) ?? 'metadata'
    }`;
    const schema = formatSchema(needs, existing.length === 0);
    return `add the Schema { apiVersion: bylaw/v1, kind: Schema, name: ${name}, describes: ${describes}, schema: ${schema} }; or ${cure}`;
  }
}

function unguardedFields({ when }: CompiledPolicy, reads: readonly UnguardedRead[]): Field[] {
  const isEnsured = fieldsEnsuredBy(when?.lowered);
  const warned = reads.filter(
    ({ field, path }) => path[0] === 'when' || (path[0] === 'check' && !isEnsured(field)),
  );
  // A read that is no plain path, such as `item.price`, stands for any field.
  return warned.map(({ field }) => {
    const path = parseFieldPath(field) ?? [];
    return declaredDepthOf(path) > 0 ? path : [];
  });
}

function cureWithoutSchema({ field, otherwise, equalTo, term, kinds }: Gap): string {
  if (otherwise === 'fault') return 'set failureMode: fail_closed (or fail_open, if that is meant)';
  if (equalTo !== undefined)
    return `compare it with the text too, as with in [${equalTo}, "${equalTo}"]`;
  const [subject, value] = [formatField(field), JSON.stringify(soleValueOf(term.args[1] as Term))];
  let test = `${subject}.${term.operator}(${value})`;
  if (ORDERINGS.has(term.operator)) test = `${subject} ${term.operator} ${value}`;
  else if (kinds.includes('list'))
    test =
      kinds.length > 1 ? `${test} (for a list, ${value} in ${subject})` : `${value} in ${subject}`;
  return `set failureMode: fail_closed and write the test in CEL: ${presenceTests(field, declaredDepthOf(field))}${test}`;
}

/** A header or a query value that is compared with a number. */
export function checkAlwaysText(term: Term, project: LintProject): void {
  if (!ORDERINGS.has(term.operator) && !EQUALITIES.has(term.operator)) return;
  for (const [side, other] of bothWays(term)) {
    const [field = []] = fieldsOf(side);
    if (field.length !== 3 || !/^re(quest|sponse)\.(headers|query)\./.test(field.join('.')))
      continue;
    const value = soleValueOf(other);
    if (typeof value !== 'number' && typeof value !== 'boolean') continue;
    const [spot, converted] = [
      spotOf(isStructured(term) ? term : side),
      `${typeof value === 'number' ? 'double' : 'bool'}(${textOf(side)})`,
    ];
    let help = `write ${typedAt(spot, converted)}`;
    if (isStructured(term)) {
      help = EQUALITIES.has(term.operator)
        ? `write "${value}"`
        : `write this test in CEL: ${presenceTests(field, 2)}${converted} ${term.operator} ${value}`;
    }
    const message = `${formatField(field)} is always text, so it cannot be compared with ${value}`;
    project.report(spot, { code: 'constant-condition', message, help });
  }
}
