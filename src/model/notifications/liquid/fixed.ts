const MAX_DECIMALS = 20;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,2})?$/i;

/** The `fixed` filter. Unlike `toFixed` it rounds the number as written, so 1.005 gives 1.01. */
export function fixed(value: unknown, decimals: unknown = 2): string {
  if (
    typeof decimals !== 'number' ||
    !Number.isInteger(decimals) ||
    decimals < 0 ||
    decimals > MAX_DECIMALS
  ) {
    throw new Error(`fixed takes from 0 to ${MAX_DECIMALS} decimals`);
  }
  const text = Array.isArray(value) ? '' : String(value).trim();
  if (!NUMBER.test(text)) throw new Error('fixed takes a number');
  return new Intl.NumberFormat('en-US', {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    useGrouping: false,
    signDisplay: 'negative',
  }).format(text as `${number}`);
}

/** Whether any Liquid in a JSON value uses the filter. */
export function usesFixed(value: unknown): boolean {
  if (typeof value === 'string') return /\{[{%](?:(?!\{[{%]|[}%]\}).)*\|\s*fixed\b/s.test(value);
  return typeof value === 'object' && value !== null && Object.values(value).some(usesFixed);
}
