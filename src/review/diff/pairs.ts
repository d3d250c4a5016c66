import type { JsonObject } from '../../base/json.ts';
import { shortDigest } from '../../base/short-digest.ts';
import type { DocumentList } from '../../model/snapshot/snapshot-documents.ts';
import { normalizeDocument } from './normalize.ts';

type Named = DocumentList['documents'][number];

/** One document on both sides, or on one. The names differ when it was renamed. */
export interface DocumentPair<Document = Named> {
  readonly before?: Document;
  readonly after?: Document;
}

export function pairDocuments(
  { kind, documents }: DocumentList,
  earlier: readonly Named[],
): DocumentPair[] {
  // A project always has one, whatever it is called and whether or not it is written down.
  if (kind === 'Settings') return [{ before: earlier[0], after: documents[0] }];

  const unmatched = new Map(documents.map((document) => [document.name, document]));
  const pairs = earlier.map((before) => ({ before, after: unmatched.get(before.name) }));
  for (const { name } of earlier) unmatched.delete(name);

  const candidates = new Map<string, Named[]>();
  for (const document of unmatched.values()) {
    const identity = identityOf(kind, document, new Map());
    if (!candidates.get(identity)?.push(document)) candidates.set(identity, [document]);
  }
  // Prerequisites come first in a snapshot, so a chain that is renamed as a whole is followed.
  const newNames = new Map<string, string>();
  for (const pair of pairs.filter(({ after }) => !after)) {
    pair.after = candidates.get(identityOf(kind, pair.before, newNames))?.shift();
    if (!pair.after) continue;
    newNames.set(pair.before.name, pair.after.name);
    unmatched.delete(pair.after.name);
  }
  return [...pairs, ...Array.from(unmatched.values(), (after) => ({ after }))];
}

/** A digest of what a document does, without its name and other labels. */
function identityOf(kind: string, document: Named, newNames: ReadonlyMap<string, string>): string {
  const { name, description, message, messageExpression, reason, severity, category, ...rest } =
    normalizeDocument(kind, document);
  const prerequisites = (rest.prerequisites ?? []) as string[];
  const renamed = prerequisites.map((one) => newNames.get(one) ?? one).sort();
  return shortDigest({ ...rest, prerequisites: renamed } as JsonObject);
}
