import type { DocumentPair } from '../pairs.ts';
import type { RiskRule } from './rule.ts';

const originOf = (document: { readonly url: string } | undefined): string | undefined =>
  document && URL.parse(document.url)?.origin;

/** A host is new unless a document of this kind called it before, by the same scheme and port. */
export function newHostRule<Document extends { readonly url: string }>(
  pairs: readonly DocumentPair<Document>[],
): RiskRule<Document> {
  const known = new Set(pairs.map(({ before }) => originOf(before)));
  return ({ after }) => {
    const origin = originOf(after);
    return origin && !known.has(origin) && `sends data to a new host, ${origin}`;
  };
}
