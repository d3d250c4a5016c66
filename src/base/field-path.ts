const ROOT = /^[A-Za-z_]\w*/;
const STEP = /\.([^\s.[\]"'?]+)|\["([^"]*)"\]|\['([^']*)'\]/y;

/** Splits `metadata.user["first.name"]` into a variable and keys; undefined if it is no path. */
export function parseFieldPath(text: string): string[] | undefined {
  const root = ROOT.exec(text)?.[0];
  if (root === undefined) return undefined;
  const path = [root];
  STEP.lastIndex = root.length;
  while (STEP.lastIndex < text.length) {
    const step = STEP.exec(text);
    if (!step) return undefined;
    path.push(step[1] ?? step[2] ?? step[3] ?? '');
  }
  return path;
}

/** Whether `path` is `outer`, or leads to something inside it. */
export const isWithin = (path: readonly string[], outer: readonly string[]): boolean =>
  outer.every((key, at) => key === path[at]);
