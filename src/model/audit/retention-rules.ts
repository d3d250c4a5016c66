import { parseDuration } from '../../base/duration.ts';
import { quote } from '../../base/text.ts';
import { LIMITS } from '../limits.ts';
import type { CompiledRetention, SnapshotContent } from '../snapshot/snapshot.ts';

/** Why no record leaves the database at all, if that is so. */
export function whyArchivingIsOff(
  { settings, retentions }: SnapshotContent,
  archiveFolder: string | undefined,
): string | undefined {
  if (settings.compliance)
    return `the compliance mode ${settings.compliance} forbids deleting records`;
  const hold = retentions.find((rule) => rule.hold && rule.tenant === undefined);
  if (hold) return `the Retention ${quote(hold.name)} holds all records`;
  if (archiveFolder !== undefined) return undefined;
  return 'on PostgreSQL, archives need a folder that all nodes share: set --archive-dir';
}

/** In milliseconds. Undefined is never. */
export type AgeOf = (tenant: string | null) => number | undefined;

function agesBy(
  { retentions }: SnapshotContent,
  written: (rule: CompiledRetention | undefined) => string | undefined,
): AgeOf {
  const rules = new Map(retentions.map((rule) => [rule.tenant ?? null, rule]));
  return (tenant) => {
    const own = rules.get(tenant);
    return own?.hold ? undefined : parseDuration(written(own) ?? written(rules.get(null)) ?? '');
  };
}

/** The age at which a tenant's records move to archives. */
export const archiveAgesOf = (content: SnapshotContent): AgeOf =>
  agesBy(content, (rule) => rule?.audit);

/** The age at which a tenant's records are erased. */
export const erasureAgesOf = (content: SnapshotContent): AgeOf =>
  agesBy(content, (rule) => rule?.erase?.after);

/** How long a tenant's ended events are kept, in milliseconds, were there no hold. */
export function eventAgeOf({ retentions }: SnapshotContent, tenant: string | undefined): number {
  const ageFor = (owner: string | undefined): number | undefined =>
    parseDuration(retentions.find((rule) => rule.tenant === owner)?.events ?? '');
  return ageFor(tenant) ?? ageFor(undefined) ?? LIMITS.eventKeptMs;
}
