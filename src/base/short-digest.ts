import { hash } from 'node:crypto';
import { canonicalJson } from './canonical-json.ts';

/** The same for equal values, whatever the order of their keys. It is stored, so it cannot change. */
export const shortDigest = (value: unknown): string =>
  hash('sha256', canonicalJson(value), 'base64url').slice(0, 22);
