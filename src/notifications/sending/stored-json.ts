import { BylawError } from '../../base/errors.ts';
import { parseExactJson, stringifyExactJson } from '../../base/exact-json.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';

const FORMAT = 1;

export function sealJson(cipher: PayloadCipher, value: object, context: string): string {
  return cipher.seal(stringifyExactJson({ format: FORMAT, value }), context);
}

export function openJson<Value>(cipher: PayloadCipher, sealed: string, context: string): Value {
  const { format, value } = parseExactJson<{ format: number; value: Value }>(
    cipher.open(sealed, context),
  );
  if (format === FORMAT) return value;
  throw new BylawError('STORE_TOO_NEW', `a newer Bylaw stored ${context}`);
}
