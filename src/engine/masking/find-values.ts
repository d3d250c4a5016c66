import { isDeepStrictEqual } from 'node:util';
import { isObject } from '../../base/json.ts';
import { FoundValues } from '../../detectors/pii/found-values.ts';
import { ENTRY_POINT_TRAITS } from '../../model/policy/entry-points.ts';
import { textPathsOf } from '../../model/policy/policy-reads.ts';
import type { CheckOf } from '../../model/schema/checks.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import type { RequestState } from '../request-state.ts';
import { PiiFindings, type PiiSearch, piiSearch } from '../scans/pii-findings.ts';
import { soughtBy } from '../scans/scanners.ts';
import { someTextOrNumber, type TextPath } from '../text-fields.ts';

/** Policies that look for the same things share one. */
interface Search extends PiiSearch {
  /** The same without `ignore`, if the check has one. */
  readonly unfiltered: PiiSearch | undefined;
  readonly paths: TextPath[];
}

const searchesByContent = new WeakMap<SnapshotContent, Map<EntryPoint, Search[]>>();

function newSearch(check: CheckOf<'pii'>): Search {
  const { ignore, ...rest } = check;
  const unfiltered = ignore && piiSearch(soughtBy(rest));
  return { ...piiSearch(soughtBy(check)), unfiltered, paths: [] };
}

function searchesOf(content: SnapshotContent, entry: EntryPoint): Search[] {
  const byEntry = searchesByContent.get(content) ?? new Map<EntryPoint, Search[]>();
  const known = byEntry.get(entry);
  if (known) return known;
  const searches = new Map<string, Search>();
  for (const policy of content.policies) {
    if (policy.check?.type !== 'pii' || !policy.enabled || !policy.appliesTo.includes(entry))
      continue;
    const key = soughtBy(policy.check);
    const search = searches.get(key) ?? newSearch(policy.check);
    searches.set(key, search);
    // A mask leaves a tool's arguments alone by default, but no record may show what they hold.
    const scanned = policy.check.fields ?? ENTRY_POINT_TRAITS[entry].textFields[policy.phase];
    for (const path of textPathsOf(scanned, { entry, policy })) {
      if (!search.paths.some((known) => isDeepStrictEqual(known, path))) search.paths.push(path);
    }
  }
  const all = [...searches.values()];
  searchesByContent.set(content, byEntry.set(entry, all));
  return all;
}

const variablesOf = (entry: EntryPoint, request: unknown): unknown =>
  entry === 'dispatch' ? { action: request } : request;

/** An action is copied on its way, but its payload is not. */
function ownerOf(entry: EntryPoint, request: unknown): object | undefined {
  const owner = entry === 'dispatch' && isObject(request) ? request.payload : request;
  return isObject(owner) ? owner : undefined;
}

/**
 * What the entry point's enabled `pii` policies would find in a request, or in a list of them.
 * Their phase, mode, `when` and order are ignored, so a value is masked whichever policies ran.
 */
export function findPiiValues(
  content: SnapshotContent,
  entry: EntryPoint,
  request: unknown,
  findings = PiiFindings.keptFor(ownerOf(entry, request)),
): FoundValues | undefined {
  const searches = searchesOf(content, entry);
  if (searches.length === 0) return undefined;
  const values = new FoundValues();
  const variables = variablesOf(entry, request);
  for (const search of searches) {
    someTextOrNumber(variables, search.paths, (text, name) => {
      values.add(text, findings.find(search, text, name));
      return false;
    });
  }
  if (values.isEmpty) return undefined;
  for (const { scanner, unfiltered, paths } of searches) {
    if (!unfiltered) continue;
    someTextOrNumber(variables, paths, (text, name) => {
      for (const { kind, start, end } of findings.find(unfiltered, text, name)) {
        const value = text.slice(start, end);
        if (scanner.isIgnored?.(value, kind)) values.ignore(value);
      }
      return false;
    });
  }
  return values;
}

/**
 * `findPiiValues` cannot wait, so this has the pool scan a long request before it is decided. It
 * gives a promise only for such a request. If that rejects, nothing has been counted yet.
 */
export function scanAhead(
  content: SnapshotContent,
  entry: EntryPoint,
  request: unknown,
  state: Pick<RequestState, 'piiFindings' | 'port'>,
): Promise<void> | undefined {
  const pool = state.port('scanPool');
  if (!pool) return undefined;
  const variables = variablesOf(entry, request);
  const scans: Promise<void>[] = [];
  for (const search of searchesOf(content, entry)) {
    for (const one of search.unfiltered ? [search, search.unfiltered] : [search]) {
      const scan = state.piiFindings.prepare(one, variables, search.paths, pool);
      if (scan) scans.push(scan);
    }
  }
  return scans.length > 0 ? Promise.all(scans).then(() => {}) : undefined;
}
