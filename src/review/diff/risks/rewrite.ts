import { isDeepStrictEqual } from 'node:util';
import { writesOf } from '../../../model/policy/policy-reads.ts';
import { isAffected, type Read } from '../../../model/policy/reads.ts';
import type { CompiledPolicy, SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { readsWithExceptions } from '../../exception-reads.ts';
import type { DocumentPair } from '../pairs.ts';
import { isNoWider } from './covers.ts';
import { namesOf, precedence } from './order.ts';
import { isGuarding, prerequisiteRenamer } from './policy.ts';
import { type RiskRules, withNames } from './rule.ts';

type PolicyPair = DocumentPair<CompiledPolicy>;
type Policy = CompiledPolicy | undefined;

/** What a policy can change of the call that a validator is sent. */
const SENT_TO_VALIDATORS: readonly Read[] = [
  ...['input', 'output', 'metadata', 'tool', 'action'].map((name) => ({ path: [name] })),
  ...['request', 'response'].map((side) => ({ path: [side, 'body'] })),
];

function rewrites(policy: Policy): policy is CompiledPolicy {
  return Boolean(policy?.enabled && policy.mode === 'enforce' && writesOf(policy).length > 0);
}

/** A later mask does not count: text that an earlier one hid from it is hidden anyway. */
const stops = (policy: Policy): boolean => isGuarding(policy) && policy?.action.type !== 'mask';

function hidesFrom(writer: Policy, reader: Policy, content: SnapshotContent): boolean {
  if (!writer || !reader) return false;
  const reads = [
    ...readsWithExceptions(reader, content),
    ...(reader.check?.type === 'validator' ? SENT_TO_VALIDATORS : []),
  ];
  // A `modify` may add a key, which a test for presence sees.
  const seen = writer.action.type === 'modify' ? reads.map(({ path }) => ({ path })) : reads;
  return writesOf(writer).some((path) => seen.some((read) => isAffected(read, path)));
}

/** A `modify` or `mask` that changes what a blocking policy goes on to read. */
export const rewriteRules: RiskRules<CompiledPolicy> = ({ before, after, pairs, clearance }) => {
  const [wasAhead, isAhead] = [precedence(before.policies), precedence(after.policies)];
  const renamed = prerequisiteRenamer(pairs);
  const blockers = new Set(pairs.filter((one) => stops(one.before) && stops(one.after)));
  const unchanged = new Set(
    pairs.filter((one) => rewrites(one.after) && isDeepStrictEqual(one.before, one.after)),
  );

  const rewritesMore = ({ before: was, after: is }: PolicyPair): boolean =>
    !rewrites(was) ||
    !is ||
    !isNoWider(was, is, clearance) ||
    is.appliesTo.some((entry) => !was.appliesTo.includes(entry)) ||
    !isDeepStrictEqual(
      [was.action, was.chainTrigger, renamed(was)],
      [is.action, is.chainTrigger, is.prerequisites],
    );
  const affects = (writer: PolicyPair, blocker: PolicyPair, isMore: boolean): boolean =>
    isAhead(writer.after, blocker.after) &&
    (isMore || !wasAhead(writer.before, blocker.before)) &&
    !clearance.clears(blocker, writer) &&
    hidesFrom(writer.after, blocker.after, after);
  return {
    'rewrite-added': (writer) => {
      if (!rewrites(writer.after) || unchanged.has(writer)) return undefined;
      const isMore = rewritesMore(writer);
      const behind = [...blockers].filter((blocker) => affects(writer, blocker, isMore));
      return withNames('changes the request before it is checked by', namesOf(behind));
    },
    'moved-behind-rewrite': (blocker) => {
      if (!blockers.has(blocker)) return undefined;
      const ahead = [...unchanged].filter((writer) => affects(writer, blocker, false));
      return withNames('now checks the request after it is changed by', namesOf(ahead));
    },
  };
};
