export const KB = 1024;
export const MB = 1024 * KB;

/** `npm run test:limits` also runs the heavy cases, and goes far past each limit. */
export const IS_FULL = import.meta.env.MODE === 'full';

/**
 * What became of input past a limit: words from the row's "Past it", and any message, which has to
 * name the limit. Undefined means that the input was taken whole.
 */
export type Outcome = { what: string; message?: string } | undefined;

/**
 * A row of docs/reference/limits.md, its figure, and a try with an input of any size. `far` is the size that
 * is far past it (by default 100 times), or false where nothing can get further than one past.
 */
export type LimitCase = [
  row: string,
  limit: number,
  attempt: (size: number) => Outcome | Promise<Outcome>,
  options?: { heavy?: boolean; far?: number | false },
];

export const text = (length) => 'x'.repeat(length);
export const times = (length, make) => Array.from({ length }, (_, at) => make(at));
export const names = (length) => times(length, (at) => `n${at}`);
export const nestedLists = (levels) => '['.repeat(levels) + ']'.repeat(levels);

/** JSON of exactly this size: the value, and then spaces. */
export const padded = (value, bytes) => JSON.stringify(value).padEnd(bytes);

export const pastIf = (isPast, what): Outcome => (isPast ? { what } : undefined);

/** For a limit that holds in several places, each of which has to do the same. */
export function agreed(outcomes: Outcome[]): Outcome {
  if (outcomes.every((one) => one?.what === outcomes[0]?.what)) return outcomes[0];
  throw new Error(`the places disagree: ${JSON.stringify(outcomes)}`);
}

/** For an answer of `clientFor`. */
export function refusalIn({ body }): Outcome {
  const { code, message } = body?.error ?? {};
  return code && { what: code, message };
}

export function faultIn({ faults }): Outcome {
  return faults[0] && { what: 'a fault', message: faults[0].error };
}

/** For work that refuses by throwing. */
export async function thrownBy(work, what = undefined): Promise<Outcome> {
  try {
    await work();
    return undefined;
  } catch (error) {
    return { what: what ?? error.code, message: error.message };
  }
}
