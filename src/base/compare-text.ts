/** Orders by UTF-16 unit. Not `localeCompare`: an order must be the same on every machine. */
export function compareText(left: string, right: string): number {
  return left < right ? -1 : left > right ? 1 : 0;
}
