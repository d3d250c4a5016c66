/** The API's messages start in lower case and have no full stop. A path or a name keeps its case. */
export function sentence(message: string): string {
  const opened = message.replace(/^[a-z](?=[a-z]*[:,]?(?: |$))/, (first) => first.toUpperCase());
  return /[.?!]$/.test(message) ? opened : `${opened}.`;
}
