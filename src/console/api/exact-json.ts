// An id above 2^53 would be rounded. As raw JSON, `JSON.stringify` writes it with all its digits.
// A browser without `JSON.rawJSON` rounds it.

const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

export const KEEPS_DIGITS = rawJSON !== undefined;

const INTEGER = /^-?\d+$/;

export function exactInteger(digits: string): unknown {
  return rawJSON && INTEGER.test(digits) ? rawJSON(digits) : Number(digits);
}

export function parseKeepingDigits(text: string): unknown {
  return JSON.parse(text, (_key, value: unknown, { source = '' }: { source?: string } = {}) =>
    INTEGER.test(source) && !Number.isSafeInteger(value) ? exactInteger(source) : value,
  );
}
