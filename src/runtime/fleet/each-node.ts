import { BylawError, messageOf } from '../../base/errors.ts';
import { sanitizeNodeText } from './fleet-node.ts';
import { FLEET_LIMITS } from './limits.ts';

/** Calls a few addresses at a time. The results keep the order of `urls`. */
export async function forEachNode<Result>(
  urls: readonly string[],
  call: (url: string) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const waiting = urls.entries();
  const work = async (): Promise<void> => {
    for (const [at, url] of waiting) results[at] = await call(url);
  };
  await Promise.all(Array.from({ length: FLEET_LIMITS.concurrency }, work));
  return results;
}

/** Why a call failed, as one line. */
export function describeNodeError(error: unknown): string {
  const help = error instanceof BylawError && error.help ? ` (${error.help})` : '';
  return sanitizeNodeText(messageOf(error) + help);
}
