import { isWithin } from '../../../base/field-path.ts';
import { quote } from '../../../base/text.ts';
import { PLACEHOLDERS } from '../../../detectors/pii/spans.ts';
import { scopesOverlap } from '../../../model/gateway/scope.ts';
import { TOOL_ARGS } from '../../../model/policy/json-schema.ts';
import { textPathsOf } from '../../../model/policy/policy-reads.ts';
import type { EntryPoint } from '../../../model/schema/policy.ts';
import type { CompiledCheckOf, CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { fixedValues } from '../../conditions/fixed-values.ts';
import { isGuard, type LintedPolicy, type LintProject, type PolicyConditions } from '../project.ts';
import { type Constant, comparedValues, constantsOf } from '../terms/constants.ts';
import {
  ANY_VALUE,
  describeField,
  type Field,
  fieldsOf,
  MEMBER,
  textFieldsOf,
} from '../terms/fields.ts';
import { type Spot, spotOf } from '../terms/spots.ts';
import { bothWays, ORDERINGS, TEXT_TESTS, type Term } from '../terms/term.ts';
import { MaskedTexts } from './masked-texts.ts';
import { PATTERN_FUNCTIONS } from './patterns.ts';

interface Mask {
  readonly policy: CompiledPolicy;
  readonly check: CompiledCheckOf<'pii'>;
  readonly fields: readonly Field[];
  readonly texts: MaskedTexts;
  /** What the source of a condition must have to read one of the fields. */
  readonly sign: RegExp;
}

/** A use of a value as text, and what is sought in it, as far as that is written down. */
interface TextUse {
  readonly operand: Term;
  readonly sought: readonly Constant[];
}

interface MaskedRead {
  readonly spot: Spot;
  readonly field: Field;
}

/** These keep the work linear in a project with very many masks, or very long lists. */
const MAX_MASKS = 50;
const MAX_SOUGHT = 200;

const PARSERS = new Set(['url', 'isURL', 'ip', 'isIP', 'json.decode', 'path.within', 'containsIP']);

function textUsesIn(term: Term): TextUse[] {
  const { operator, args } = term;
  const [first, second] = args as [Term, Term];
  if (PARSERS.has(operator)) return args.map((operand) => ({ operand, sought: [] }));
  if (
    TEXT_TESTS.has(operator) ||
    PATTERN_FUNCTIONS.has(operator) ||
    /^(split|indexOf|lastIndexOf)$/.test(operator)
  ) {
    return [{ operand: first, sought: constantsOf(second) }];
  }
  if (ORDERINGS.has(operator)) {
    return bothWays(term)
      .map(([operand, other]) => ({ operand, sought: constantsOf(other) }))
      .filter(({ sought }) => sought.length > 0);
  }
  const uses = comparedValues(term).map(([operand, sought]) => ({ operand, sought }));
  // `"key" in tool.args` asks for a key, which no mask changes.
  const isInList = operator === 'in' && fieldsOf(second).some((field) => field.length > 2);
  if (isInList) return [...uses, { operand: second, sought: constantsOf(first) }];
  const isTest = (one: Term): boolean => one.node.kind === 'type' || one.operator === 'size';
  return args.some(isTest) ? [] : uses;
}

const isSoughtText = (value: unknown): value is string =>
  typeof value === 'string' && value !== '' && value.replaceAll('\\', '').search(PLACEHOLDERS) < 0;

/** A mask's path goes on in the items of any list that it meets. */
function covers({ fields }: Mask, field: Field, entry: EntryPoint): boolean {
  const keys = field.filter((step) => step !== MEMBER && step !== ANY_VALUE);
  const path = entry === 'dispatch' && keys[0] === 'metadata' ? ['action', ...keys] : keys;
  return fields.some((masked) => isWithin(path, masked));
}

function maskOf(policy: CompiledPolicy, entry: EntryPoint): Mask | undefined {
  const { action, check, mode } = policy;
  if (action.type !== 'mask' || check?.type !== 'pii' || mode === 'shadow') return undefined;
  const fields = textPathsOf(check.fields, { entry, policy });
  const names = fields.map(([name, part]) => (name === 'action' || name === 'tool' ? part : name));
  const sign = new RegExp(['variables', ...names.map((name) => name ?? '')].join('|'));
  return { policy, check, fields, texts: new MaskedTexts(check), sign };
}

/** A guard that comes after a mask sees `[EMAIL]`, and not the address. */
export class MaskedReads {
  readonly #project: LintProject;
  /** The masks so far, by entry point and phase. */
  readonly #masks = new Map<string, Mask[]>();

  constructor(project: LintProject) {
    this.#project = project;
  }

  /** Takes the policies in the order of evaluation. */
  checkNext(policy: LintedPolicy): void {
    const { appliesTo, phase, action } = policy.compiled;
    if (this.#masks.size === 0 && action.type !== 'mask') return;
    for (const entry of appliesTo.filter((one) => one !== 'moderate')) {
      const masks = this.#masks.get(`${entry} ${phase}`) ?? [];
      this.#masks.set(`${entry} ${phase}`, masks);
      this.#checkAfter(masks, policy, entry, (hiding) =>
        this.#orderAdvice(policy.compiled, hiding),
      );
    }
  }

  /** A moderation runs its policies in the order of its Chain. */
  checkChains(): void {
    const policies = this.#project.declared('Policy');
    for (const { compiled: chain } of this.#project.declared('Chain').values()) {
      const masks: Mask[] = [];
      for (const name of chain.policies.filter((one) => policies.get(one)?.compiled.enabled)) {
        const advice = ([first]: readonly CompiledPolicy[]): string =>
          `list ${quote(name)} before ${quote(first?.name ?? '')} in the Chain ${quote(chain.name)}`;
        this.#checkAfter(masks, this.#project.policy(name), 'moderate', advice);
      }
    }
  }

  #checkAfter(
    masks: Mask[],
    policy: LintedPolicy,
    entry: EntryPoint,
    advice: (hiding: readonly CompiledPolicy[]) => string,
  ): void {
    const { compiled } = policy;
    const own = maskOf(compiled, entry);
    if (own && masks.length < MAX_MASKS) masks.push(own);
    if (masks.length === 0 || !isGuard(compiled)) return;
    const mayRead =
      masks.some(({ sign }) => this.#project.mayMention(compiled, sign)) ||
      'key' in (compiled.check ?? {});
    const conditions = mayRead ? this.#project.conditionsOf(policy) : undefined;
    const found = masks.flatMap((mask) => {
      const read =
        hiddenCheck(mask, policy, entry) ?? (conditions && hiddenRead(mask, conditions, entry));
      return read && this.#canFollow(compiled, mask.policy) ? [{ ...read, mask: mask.policy }] : [];
    });
    const [first] = found;
    if (!first) return;
    this.#project.report(first.spot, {
      code: 'read-after-mask',
      message: `${quote(first.mask.name)} masks ${describeField(first.field)} first, so ${quote(compiled.name)} sees placeholders in it`,
      help: advice(found.map(({ mask }) => mask)),
    });
  }

  /** Whether the guard can run on a request that the mask has changed. */
  #canFollow(guard: CompiledPolicy, mask: CompiledPolicy): boolean {
    if (guard.chainTrigger === 'all_passed' && guard.prerequisites.includes(mask.name))
      return false;
    if (mask.shortCircuit || !scopesOverlap(guard.scope, mask.scope)) return false;
    if (!guard.when || !mask.when) return true;
    const { variables } = this.#project;
    const both = [guard.when.lowered, mask.when.lowered];
    const valuesOf = (conditions: typeof both, path: Field): number | undefined =>
      fixedValues(conditions, path, variables)?.size;
    return !variables
      .readsOf(mask.when.lowered)
      .some(({ path }) => both.every((one) => valuesOf([one], path)) && valuesOf(both, path) === 0);
  }

  #orderAdvice(guard: CompiledPolicy, masks: readonly CompiledPolicy[]): string {
    const needed = new Set([guard]);
    for (const { prerequisites } of needed) {
      for (const name of prerequisites)
        needed.add(this.#project.declared('Policy').get(name)?.compiled ?? guard);
    }
    const awaited = masks.find((mask) => needed.has(mask));
    if (awaited)
      return `take ${quote(awaited.name)} out of the prerequisites, and give ${quote(guard.name)} a lower evaluationOrder`;
    const lowest = Math.min(...masks.map(({ evaluationOrder }) => evaluationOrder));
    const order = Math.max(0, lowest - 1);
    const namesOf = (policies: readonly CompiledPolicy[]): string =>
      policies.map(({ name }) => quote(name)).join(' and ');
    const late = [...needed].filter(({ evaluationOrder }) => evaluationOrder > order);
    const changes = [
      ...(late.length > 0 ? [`evaluationOrder: ${order} on ${namesOf(late)}`] : []),
      ...(lowest === 0
        ? [`evaluationOrder: 1 on ${namesOf(masks.filter((one) => one.evaluationOrder === 0))}`]
        : []),
    ];
    return `set ${changes.join(', and ')}`;
  }
}

/** A `pii` check that looks for what the mask has taken out. */
function hiddenCheck(
  mask: Mask,
  { compiled: policy, input }: LintedPolicy,
  entry: EntryPoint,
): MaskedRead | undefined {
  const { check } = policy;
  if (check?.type !== 'pii') return undefined;
  const overlaps = (['detect', 'patterns', 'keywords'] as const).some((list) =>
    check[list]?.some((one) => (mask.check[list] as string[] | undefined)?.includes(one)),
  );
  for (const own of overlaps ? textPathsOf(check.fields, { entry, policy }) : []) {
    const field = covers(mask, own, entry) ? own : mask.fields.find((one) => isWithin(one, own));
    if (field) return { spot: { input, path: ['check', 'type'] }, field };
  }
  return undefined;
}

function hiddenRead(
  mask: Mask,
  { tests, keys, exceptions }: PolicyConditions,
  entry: EntryPoint,
): MaskedRead | undefined {
  const maskedIn = (operand: Term): Field | undefined =>
    textFieldsOf(operand).find((field) => covers(mask, field, entry));
  for (const { term, shownAt } of [...tests, ...keys, ...exceptions].flatMap(
    ({ reached }) => reached,
  )) {
    for (const use of textUsesIn(term)) {
      const field = maskedIn(use.operand);
      if (field && isHidden(use, term, field, mask)) return { spot: spotOf(shownAt), field };
    }
  }
  // Every address would have the one counter of `[EMAIL]`.
  for (const part of keys.flatMap(({ root }) => (root.node.kind === 'list' ? root.args : [root]))) {
    const field = maskedIn(part);
    if (field && isWithin(field, TOOL_ARGS)) return { spot: spotOf(part), field };
  }
  return undefined;
}

function isHidden(
  { sought }: TextUse,
  { operator }: Term,
  field: Field,
  { check, texts }: Mask,
): boolean {
  const values = sought
    .slice(0, MAX_SOUGHT)
    .map(({ value }) => value)
    .filter(isSoughtText);
  if (isWithin(field, TOOL_ARGS)) return sought.length === 0 || values.length > 0;
  if (/^(ip|isIP|containsIP)$/.test(operator)) return check.detect?.includes('ip') ?? true;
  return values.some((one) =>
    PATTERN_FUNCTIONS.has(operator) ? texts.hidesMatches(one) : texts.hidesText(one),
  );
}
