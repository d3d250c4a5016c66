/** The parser does not know `[?item]` and `{?key: value}`, so it gets the text without the marks. */
export interface UnmarkedSource {
  /** As long as the source, so that every offset still holds. */
  readonly text: string;
  /** Where each marked item or key starts, inside any parentheses, as the parser counts it. */
  readonly optionalItems: ReadonlySet<number>;
}

/** After an operand, `[` starts an index, where the parser reads `?` itself. */
const ENDS_WITH_OPERAND = /(?:[)\]}"]|\w(?<!\bin))$/;
const MARK = /\s*\?(?!\s*[\]}])[\s(]*/y;

/** `masked` has its strings and comments blanked, so every bracket in it is syntax. */
export function unmarkOptionalItems(masked: string): UnmarkedSource {
  const optionalItems = new Set<number>();
  let text = masked;
  if (!/[[{,]\s*\?/.test(masked)) return { text, optionalItems };
  /** For each open bracket, whether it starts a list or a map. */
  const isLiteral: boolean[] = [];
  for (const { 0: token, index } of masked.matchAll(/[()[\]{},]/g)) {
    if (')]}'.includes(token)) {
      isLiteral.pop();
      continue;
    }
    if (token === '[') isLiteral.push(!ENDS_WITH_OPERAND.test(masked.slice(0, index).trimEnd()));
    else if (token !== ',') isLiteral.push(token === '{');
    MARK.lastIndex = index + 1;
    if (!isLiteral.at(-1) || !MARK.test(masked)) continue;
    optionalItems.add(MARK.lastIndex);
    const mark = masked.indexOf('?', index);
    text = `${text.slice(0, mark)} ${text.slice(mark + 1)}`;
  }
  return { text, optionalItems };
}
