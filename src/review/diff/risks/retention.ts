import { pluralize, quote } from '../../../base/text.ts';
import { archiveAgesOf, erasureAgesOf, eventAgeOf } from '../../../model/audit/retention-rules.ts';
import type { CompiledRetention, SnapshotContent } from '../../../model/snapshot/snapshot.ts';
import { type RiskRules, withNames } from './rule.ts';

const describeRecords = (tenant: string | undefined): string =>
  tenant === undefined ? 'all records' : `the records of ${quote(tenant)}`;

const tenantsOf = (...rules: (CompiledRetention | undefined)[]): (string | undefined)[] => [
  ...new Set(rules.flatMap((rule) => (rule ? [rule.tenant] : []))),
];

/** A hold has a rule of its own, so ages are compared as if there were none. */
function ageFinder(
  content: SnapshotContent,
  read = archiveAgesOf,
): (tenant: string | undefined) => number {
  const retentions = content.retentions.map((rule) => ({ ...rule, hold: false }));
  const ageOf = read({ ...content, retentions });
  return (tenant) => ageOf(tenant ?? null) ?? Number.POSITIVE_INFINITY;
}

/** These compare what is in force for a tenant, whichever document says it. */
export const retentionRules: RiskRules<CompiledRetention> = (sides) => {
  const held = new Set(sides.after.retentions.filter(({ hold }) => hold).map((one) => one.tenant));
  const [ageBefore, ageAfter] = [ageFinder(sides.before), ageFinder(sides.after)];
  const erasureBefore = ageFinder(sides.before, erasureAgesOf);
  const erasureAfter = ageFinder(sides.after, erasureAgesOf);
  return {
    'erasure-sooner': ({ before, after }) => {
      const sooner = tenantsOf(before, after).filter(
        (tenant) => erasureAfter(tenant) < erasureBefore(tenant),
      );
      return withNames('brings forward the erasure of', sooner.map(describeRecords));
    },
    'records-erased': ({ before, after }) => {
      const earlier = new Set(before?.erase?.records?.map(({ id }) => id));
      const added = after?.erase?.records?.filter(({ id }) => !earlier.has(id)) ?? [];
      return added.length > 0 && `erases ${pluralize(added.length, 'audit record')} for good`;
    },
    'hold-lifted': ({ before }) =>
      before?.hold &&
      !held.has(before.tenant) &&
      `lifts the hold on ${describeRecords(before.tenant)}`,
    'event-retention-shorter': ({ before, after }) => {
      if (before?.tenant === after?.tenant && before?.events === after?.events) return undefined;
      const shorter = tenantsOf(before, after).filter(
        (tenant) => eventAgeOf(sides.after, tenant) < eventAgeOf(sides.before, tenant),
      );
      return withNames('deletes ended events sooner for', shorter.map(describeRecords));
    },
    'retention-shorter': ({ before, after }) => {
      if (before && after && before.tenant === after.tenant && before.audit === after.audit) {
        return undefined;
      }
      const shorter = tenantsOf(before, after).filter(
        (tenant) => ageAfter(tenant) < ageBefore(tenant),
      );
      return withNames('shortens the time in the database for', shorter.map(describeRecords));
    },
  };
};
