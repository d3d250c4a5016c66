/** Spreadsheets pass over leading space, and some read full-width signs as the plain ones. */
const FORMULA_START = /^[\s\p{C}]*[=+\-@＝＋－＠]|^[\t\r\n']/u;

/** Where the list separator is not a comma, a spreadsheet may start a cell inside ours. */
const INNER_FORMULA_START = /([;\t\r\n])(?=[ "]{0,64}[=+\-@＝＋－＠]|[ "]{65})/g;

function cell(value: unknown): string {
  if (value === null || value === undefined) return '';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const inert = `${FORMULA_START.test(text) ? "'" : ''}${text.replace(INNER_FORMULA_START, "$1'")}`;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** A row of RFC 4180 in which no cell can become a formula. */
export function csvRow(values: readonly unknown[]): string {
  return `${values.map(cell).join(',')}\r\n`;
}
