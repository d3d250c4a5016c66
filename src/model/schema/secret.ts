import { type TUnsafe, Type } from '@sinclair/typebox';
import { fields } from '../validation/fields.ts';

/** What a document holds in place of a secret: its name, or `ENC[AES256_GCM,data:…]`. */
export type SecretReference = { readonly secret: string } | string;

/** Marks the schema of a field that a node resolves. */
export const SECRET_MARK = 'x-secret';

/**
 * Marks the schema of a field whose wrong values may be secrets, so that no message or code frame
 * repeats them. It holds the hint to give instead.
 */
export const CONCEAL_MARK = 'x-conceal';

/** No dot or slash, so that a name cannot lead out of the secrets folder. */
export const SECRET_NAME = /^[A-Za-z][A-Za-z0-9_]{0,99}$/;

export const ENCRYPTED_SECRET = /^ENC\[AES256_GCM,data:([A-Za-z0-9+/]{40,}={0,2})\]$/;

/** The compiled document must keep the field at the same path, which is how a node finds it. */
export function secretField(description: string): TUnsafe<SecretReference> {
  const name = Type.String({
    pattern: SECRET_NAME.source,
    description: 'Read from the variable BYLAW_SECRET_NAME, or the file NAME in --secrets-dir.',
  });
  return Type.Unsafe<SecretReference>({
    description,
    anyOf: [fields({ secret: name }), Type.String({ pattern: ENCRYPTED_SECRET.source })],
    [SECRET_MARK]: true,
    [CONCEAL_MARK]:
      'write {secret: NAME}, with letters, digits and "_" in the name, or the output of ' +
      '"bylaw secrets encrypt"; replace a secret that has been committed',
  });
}
