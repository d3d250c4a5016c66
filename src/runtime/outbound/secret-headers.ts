import { isSecret, type TextOrSecret } from '../../model/schema/providers/provider-fields.ts';
import { SecretScrubber } from './secret-scrubber.ts';
import type { ResolvedSecrets } from './secrets.ts';

/** A shorter secret in an answer is as likely to be ordinary text. */
export const MIN_CONCEALED_LENGTH = 8;

/** A document's `headers`, with their names in lower case. */
export function revealHeaders(
  written: Readonly<Record<string, TextOrSecret>>,
  secrets: ResolvedSecrets,
): Record<string, string> {
  return Object.fromEntries(
    Object.entries(written).map(([name, value]) => [
      name.toLowerCase(),
      isSecret(value) ? secrets.get(value).reveal() : String(value),
    ]),
  );
}

/** Hides the secrets among `values`, also without a scheme such as `Bearer`. Undefined with none. */
export function scrubberOf(
  values: readonly TextOrSecret[],
  secrets: ResolvedSecrets,
  minLength = 1,
): SecretScrubber | undefined {
  let scrubber: SecretScrubber | undefined;
  for (const reference of values.filter(isSecret)) {
    const value = secrets.get(reference).reveal();
    const token = value.replace(/^\w+ +/, '');
    if (token.length < minLength) continue;
    scrubber ??= new SecretScrubber();
    for (const secret of [value, token]) scrubber.add(secret);
  }
  return scrubber;
}
