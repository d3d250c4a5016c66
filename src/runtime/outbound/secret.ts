import { inspect } from 'node:util';
import { decodeText } from '../../base/encoding.ts';
import { BylawError } from '../../base/errors.ts';
import { formatBytes } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';

export const SECRET_PLACEHOLDER = '[SECRET]';

/** A resolved secret. Printed, serialised or put in a template, it is only a placeholder. */
export class Secret {
  readonly #value: string;

  constructor(value: string) {
    this.#value = value;
  }

  /** Call it at the last moment, where the value is sent or signed with. */
  reveal(): string {
    return this.#value;
  }

  toString(): string {
    return SECRET_PLACEHOLDER;
  }

  toJSON(): string {
    return SECRET_PLACEHOLDER;
  }

  [inspect.custom](): string {
    return SECRET_PLACEHOLDER;
  }
}

/** The value without what an editor or `echo` adds: a byte-order mark, and line ends after it. */
export function readSecretText(bytes: Uint8Array, source: string): string {
  const refusal = (cause: string): BylawError =>
    new BylawError('SECRET_UNAVAILABLE', `${source} ${cause}`);
  if (bytes.length > LIMITS.secretBytes) {
    throw refusal(`is larger than the limit of ${formatBytes(LIMITS.secretBytes)}`);
  }
  let text: string;
  try {
    text = decodeText(bytes);
  } catch {
    throw refusal('is not UTF-8 or UTF-16 text');
  }
  if (text.trim() === '') throw refusal('is empty');
  let end = text.length;
  while (text[end - 1] === '\n') end--;
  return text.slice(0, end);
}
