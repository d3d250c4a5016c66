import { hasWildcard } from '../../../base/glob.ts';
import { textPathsOf } from '../../../model/policy/policy-reads.ts';
import { DEFAULT_INJECTION_THRESHOLD } from '../../../model/schema/injection.ts';
import { DEFAULT_PII_TYPES } from '../../../model/schema/pii.ts';
import type {
  CompiledCheckOf,
  CompiledCondition,
  CompiledPolicy,
} from '../../../model/snapshot/snapshot.ts';
import type { ProvedEntry } from '../report.ts';
import { boolTerm, FALSE, type Formula, realTerm, type Term, TRUE } from '../smt/formula.ts';
import { globPattern } from '../smt/regex.ts';
import { isEncodable } from '../smt/text-lists.ts';
import { contains, equalValues, given, textMatches } from '../values/comparisons.ts';
import { constantValue, digestOf } from '../values/constants.ts';
import { type ExpressionEncoder, entryOf } from '../values/expressions.ts';
import { encodeCall } from '../values/functions.ts';
import {
  boolValue,
  isFault,
  isTrue,
  kindIn,
  kindIs,
  type ListValue,
  onBranches,
  textConstant,
  type Value,
} from '../values/value.ts';
import type { RequestFields, UnknownRequest } from './request.ts';
import { fieldsAt } from './rewrites.ts';

/** `violates` means nothing where it `faults`, and `holds` nothing unless it `violates`. */
export interface CheckTerms {
  readonly violates: Term;
  readonly faults: Term;
  /** A validator asks for an approval, in place of the policy's action. */
  readonly holds: Term;
}

/** What an opaque check answered in a model, which the engines are then given. */
export interface OpaqueAnswer extends CheckTerms {
  readonly policy: CompiledPolicy;
  readonly part: 'check' | 'action';
  /** Of a text check, by what it looks for. */
  readonly findings?: ReadonlyMap<string, Term>;
}

export interface CheckContext {
  readonly f: Formula;
  readonly entry: ProvedEntry;
  readonly request: UnknownRequest;
  readonly fields: RequestFields;
  readonly encoder: ExpressionEncoder;
  readonly policy: CompiledPolicy;
  readonly key: string;
  /** Its change is left to the risks, so it answers the same on both sides. */
  readonly isUnrelated: boolean;
  readonly answers: OpaqueAnswer[];
}

export const conditionTerms = (f: Formula, value: Value): CheckTerms => ({
  violates: isTrue(f, value),
  faults: isFault(f, value),
  holds: FALSE,
});

const exactly = (violates: Term): CheckTerms => ({ violates, faults: FALSE, holds: FALSE });

/** A policy's check, and after it the counting of a `throttle` or a `deduplicate`. */
export function encodeCheck(context: CheckContext): CheckTerms {
  const { f, policy } = context;
  const check = encodeOwnCheck(context);
  const { action } = policy;
  if (action.type !== 'throttle' && action.type !== 'deduplicate') return check;
  const limits = action.type === 'throttle' ? [action.limit] : [];
  const count = encodeCounter(context, 'action', action.key, limits, boolTerm(limits[0] === 0));
  const faults = f.or(check.faults, f.and(check.violates, count.faults));
  return { violates: f.and(check.violates, count.violates), faults, holds: FALSE };
}

function encodeOwnCheck(context: CheckContext): CheckTerms {
  const { f, policy, encoder, fields, request } = context;
  const { check } = policy;
  switch (check?.type) {
    case undefined:
      return exactly(TRUE);
    case 'expression':
      return conditionTerms(f, encoder.encode(check.expression.lowered));
    case 'tools':
      return exactly(usesForbiddenTool(f, fields.get('tools')?.list as ListValue, check));
    case 'rate_limit': {
      const { key, limit, burst = limit } = check;
      return encodeCounter(context, 'check', key, [limit, burst], boolTerm(limit === 0));
    }
    case 'spend': {
      const isOver = f.less(realTerm(check.limit), request.fields.get('cost')?.number as Term);
      const count = encodeCounter(context, 'check', check.key, [check.limit], isOver);
      return { ...count, faults: f.or(count.faults, f.not(request.hasCost)) };
    }
    case 'pii':
    case 'injection':
      return encodeTextCheck(context, check);
    case 'validator':
    case 'oauth':
      return encodeOutsideCheck(context, check);
  }
}

function usesForbiddenTool(
  f: Formula,
  tools: ListValue,
  { allow, deny = [] }: CompiledCheckOf<'tools'>,
): Term {
  const matches = (tool: Value, globs: readonly string[]): Term => {
    const names = globs.filter((glob) => !hasWildcard(glob));
    return f.or(
      contains(f, constantValue(f, names), tool),
      ...globs
        .filter(hasWildcard)
        .map((glob) =>
          isEncodable(glob)
            ? textMatches(f, tool, globPattern(glob))
            : f.memo(['glob', glob, tool.id], () => f.declare('Bool')),
        ),
    );
  };
  return tools.some((tool) =>
    f.or(matches(tool, deny), allow ? f.not(matches(tool, allow)) : FALSE),
  );
}

/**
 * Any answer, but the same one to the same question about the same inputs. Of two with `limits`,
 * the one whose limits are all as high holds only if the other does.
 */
export function anyAnswer(
  f: Formula,
  question: readonly unknown[],
  inputs: readonly Value[],
  limits: readonly number[] = [],
): Term {
  const answer = onBranches(f, inputs, (values) => {
    const key = ['answer', question, values.map(({ id }) => id)];
    const related = f.memo(key, () => new Map<Term, readonly number[]>());
    const own = f.memo([key, limits], () => f.declare('Bool'));
    if (!related.has(own)) {
      for (const [other, theirs] of related) {
        if (limits.every((one, at) => one >= Number(theirs[at]))) f.assert(f.implies(own, other));
        if (limits.every((one, at) => one <= Number(theirs[at]))) f.assert(f.implies(other, own));
      }
      related.set(own, limits);
    }
    return boolValue(f, own);
  });
  return isTrue(f, answer);
}

/** `usual` is what it answers where nothing is assumed. */
function record(
  { f, policy, answers }: CheckContext,
  answer: Omit<OpaqueAnswer, 'policy'>,
  usual: Term,
): CheckTerms {
  const watch = (term: Term): Term => f.watch('Bool', term);
  const { violates, faults, holds, findings, part } = answer;
  f.prefer('assumesNothing', f.not(faults));
  f.prefer('encodedOnly', f.equal(violates, usual));
  f.prefer('plausible', f.not(holds));
  answers.push({
    policy,
    part,
    violates: watch(violates),
    faults: watch(faults),
    holds: watch(holds),
    findings: new Map(Array.from(findings ?? [], ([type, term]) => [type, watch(term)])),
  });
  return answer;
}

/** Whether a value cannot be the key of a counter, a group or an event. */
export function isBadKey(f: Formula, key: Value): Term {
  const isBadPart = (part: Value): Term =>
    f.or(
      f.not(kindIn(f, part, 'string', 'bool', 'int', 'double', 'nan', 'other')),
      given(f, kindIs(part, 'string'), () => equalValues(f, part, textConstant(f, ''))),
      given(f, kindIs(part, 'other'), () => anyAnswer(f, ['bad key'], [part])),
    );
  const { list } = key;
  const isBadList = list ? f.or(f.equal(list.size(), realTerm(0)), list.some(isBadPart)) : FALSE;
  return f.choose('Bool', kindIs(key, 'list'), isBadList, isBadPart(key));
}

/** `isOver` is where even an empty counter refuses. */
function encodeCounter(
  context: CheckContext,
  part: OpaqueAnswer['part'],
  condition: CompiledCondition | undefined,
  limits: readonly number[],
  isOver: Term,
): CheckTerms {
  const { f, encoder, policy, isUnrelated } = context;
  const key = condition && encoder.encode(condition.lowered);
  const question = [context.key, policy[part]?.type];
  const inputs = key && !isUnrelated ? [key] : [];
  const violates = f.or(isOver, anyAnswer(f, question, inputs, isUnrelated ? [] : limits));
  // Where the counters of an action cannot be reached, there is no ruling at all.
  const faults = part === 'check' ? anyAnswer(f, [...question, 'fault'], []) : FALSE;
  record(context, { part, violates, faults, holds: FALSE }, isOver);
  return { violates, faults: f.or(faults, key ? isBadKey(f, key) : FALSE), holds: FALSE };
}

function encodeTextCheck(
  context: CheckContext,
  check: CompiledCheckOf<'pii' | 'injection'>,
): CheckTerms {
  const { f, fields, entry, policy, isUnrelated } = context;
  const paths = textPathsOf(check.fields, { entry, policy });
  const finds = (what: unknown, limitsIn: (field: string) => number[]): Term =>
    f.or(
      ...fieldsAt(fields, paths).map(([name, rest]) =>
        anyAnswer(
          f,
          [check.type, what, name, rest],
          [textsIn(f, fields.get(name) as Value, rest)],
          limitsIn(name),
        ),
      ),
    );
  const findings = new Map<string, Term>();
  if (isUnrelated) findings.set('', anyAnswer(f, [context.key, check.type], []));
  else if (check.type === 'injection') {
    findings.set(
      'injection',
      finds('', () => [check.threshold ?? DEFAULT_INJECTION_THRESHOLD]),
    );
  } else {
    const { detect = DEFAULT_PII_TYPES, keywords = [], patterns = [], regions = [] } = check;
    // Outside the gateway a mask does not read numbers, so it finds no more than other checks do.
    const readsLess = policy.action.type === 'mask' && entry !== 'gateway';
    const laxness = (field: string): number[] => [
      Number(readsLess && kindIs(fields.get(field) as Value, 'string') !== TRUE),
    ];
    // Two checks find the same only if they ignore the same.
    const findsKind = (...kind: string[]): Term =>
      finds([kind, check.ignore?.toSorted() ?? []], laxness);
    for (const type of detect) findings.set(type, findsKind(type));
    for (const region of findings.has('phone') ? regions : [])
      findings.set(`phone ${region}`, findsKind('phone', region));
    for (const word of keywords) findings.set(`keyword ${word}`, findsKind('keyword', word));
    for (const pattern of patterns)
      findings.set(`pattern ${pattern}`, findsKind('pattern', pattern));
  }
  return record(
    context,
    { ...exactly(f.or(...findings.values())), part: 'check', findings },
    FALSE,
  );
}

/** The first key of a path into a map that is always one. Below it, a path may go through lists. */
function textsIn(f: Formula, field: Value, [key]: readonly string[]): Value {
  return key !== undefined && kindIs(field, 'map') === TRUE ? entryOf(f, field, key) : field;
}

function encodeOutsideCheck(
  context: CheckContext,
  check: CompiledCheckOf<'validator' | 'oauth'>,
): CheckTerms {
  const { f, fields, isUnrelated } = context;
  const token = (): Value => entryOf(f, fields.get('request.headers') as Value, 'authorization');
  const sent = [...fields].flatMap(([name, value]) => (name === 'request.headers' ? [] : value));
  const inputs = check.type === 'oauth' ? [token()] : sent;
  const answer = (what: string): Term =>
    isUnrelated
      ? anyAnswer(f, [context.key, what], [])
      : anyAnswer(f, [digestOf({ ...check, scopes: null }), what], inputs);
  const scopes = check.type === 'oauth' && !isUnrelated ? (check.scopes ?? []) : [];
  // With no token, no server is asked.
  const lacksToken =
    check.type === 'oauth'
      ? f.not(isTrue(f, encodeCall(f, 'matches', [token(), textConstant(f, '(?i)^bearer ')])))
      : FALSE;
  const terms = {
    violates: f.or(lacksToken, answer('violates'), ...scopes.map((one) => answer(`lacks ${one}`))),
    faults: f.and(f.not(lacksToken), answer('faults')),
    holds: check.type === 'validator' ? answer('holds') : FALSE,
  };
  return record(context, { ...terms, part: 'check' }, lacksToken);
}
