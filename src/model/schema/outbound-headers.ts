import { type TUnsafe, Type } from '@sinclair/typebox';
import { quote } from '../../base/text.ts';
import type { SchemaProblem } from '../validation/validate.ts';
import {
  isSecret,
  mapField,
  plainOrSecret,
  type TextOrSecret,
} from './providers/provider-fields.ts';
import { CONCEAL_MARK } from './secret.ts';

export type OutboundHeaders = Readonly<Record<string, TextOrSecret>>;

const MAX_HEADERS = 100;
const HEADER_NAME = /^[A-Za-z0-9][\w-]{0,99}$/;
const OF_THE_CONNECTION =
  /^(host|connection|keep-alive|upgrade|expect|transfer-encoding|content-(type|length))$/i;
const CREDENTIAL = /authorization|cookie|api[-_]?key|token|secret|password/i;

const headerValue = plainOrSecret(
  Type.String({
    pattern: '^[ -~]*$',
    maxLength: 4096,
    [CONCEAL_MARK]:
      'write one line of ASCII text in quotes, of up to 4,096 characters, or {secret: NAME}',
  }),
  'Text, or a secret.',
);

/** A webhook provider was released with no limit on their number, so it cannot be given one. */
export function unlimitedHeadersField(description: string): TUnsafe<OutboundHeaders> {
  return mapField(headerValue, description);
}

/** The `headers` of a document, which a node adds to the calls that it makes. */
export function headersField(description: string): TUnsafe<OutboundHeaders> {
  return mapField(headerValue, description, MAX_HEADERS);
}

/** `reserved` matches the names that this kind of document sets by itself. */
export function headerProblems(headers: OutboundHeaders, reserved: RegExp): SchemaProblem[] {
  return Object.entries(headers).flatMap(([name, value]): SchemaProblem[] => {
    const path = ['headers', name];
    if (!HEADER_NAME.test(name) || OF_THE_CONNECTION.test(name) || reserved.test(name)) {
      const help = HEADER_NAME.test(name)
        ? 'Bylaw sets it; remove it'
        : 'use letters, digits and "-"';
      const message = `a header cannot be named ${quote(name)}`;
      return [{ code: 'invalid-value', path, onKey: true, message, help }];
    }
    if (isSecret(value) || !CREDENTIAL.test(name)) return [];
    const message = `headers.${name} must name a secret or be encrypted`;
    const help = 'write {secret: NAME}, and replace a secret that has been committed';
    return [{ code: 'plain-secret', path, message, help }];
  });
}
