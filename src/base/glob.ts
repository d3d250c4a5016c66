import { RE2JS } from 're2js';

type Matcher = (name: string) => boolean;

export function hasWildcard(glob: string): boolean {
  return /[*?]/.test(glob);
}

/** Whether a name matches any of the globs, in which `*` is any text and `?` one character. */
export function globMatcher(globs: readonly string[]): Matcher {
  const names = new Set(globs.filter((glob) => !hasWildcard(glob)));
  const patterns = globs.filter(hasWildcard).map(wildcardMatcher);
  return (name) => names.has(name) || patterns.some((matches) => matches(name));
}

function wildcardMatcher(glob: string): Matcher {
  if (glob.includes('?')) {
    const parts = Array.from(glob, (part) => ({ '*': '.*', '?': '.' })[part] ?? RE2JS.quote(part));
    const pattern = RE2JS.compile(parts.join(''), RE2JS.DOTALL);
    return (name) => pattern.matches(name);
  }
  const [start = '', ...middle] = glob.split('*');
  const end = middle.pop() ?? '';
  return (name) => {
    if (!name.startsWith(start) || !name.endsWith(end)) return false;
    let position = start.length;
    for (const part of middle) {
      const found = name.indexOf(part, position);
      if (found < 0) return false;
      position = found + part.length;
    }
    return position <= name.length - end.length;
  };
}
