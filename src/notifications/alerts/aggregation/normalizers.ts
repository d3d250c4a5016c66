import { RE2JS } from 're2js';
import { ALERT_LIMITS } from '../../../model/notifications/alert.ts';

/** A rule of the user's, in RE2 syntax. The replacement is plain text. Throws for a bad pattern. */
export function linkNormalizer(rule: {
  readonly pattern: string;
  readonly replacement?: string | undefined;
}): (text: string) => string {
  const pattern = RE2JS.compile(rule.pattern);
  const replacement = rule.replacement ?? '#';
  return (text) => {
    const matcher = pattern.matcher(text);
    let [result, end] = ['', 0];
    // Each search is linear, so only a bound on their number keeps the whole linear.
    for (let found = 0; found < ALERT_LIMITS.replacements && matcher.find(); found++) {
      if (matcher.end() === matcher.start()) continue;
      result += text.slice(end, matcher.start()) + replacement;
      end = matcher.end();
    }
    return result + text.slice(end);
  };
}
