export const ANY_SEGMENT = ':';
export const ANY_REST = '*';

export function decodeSegment(segment: string): string {
  if (!segment.includes('%')) return segment;
  // Bytes that are not UTF-8 must not keep the rest of the segment from being decoded.
  return segment.replace(/(?:%[0-9a-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
}

/** Through upper case, since some servers take ſ for s and ı for i. İ leaves its dot behind. */
export function foldCase(segment: string): string {
  return segment.toUpperCase().toLowerCase().replaceAll('i\u0307', 'i');
}

/** The segments of a route's path: each is `ANY_SEGMENT`, `ANY_REST`, or `=` and a literal. */
export function patternOf(path: string): string[] {
  return path
    .split('/')
    .filter((segment) => segment !== '')
    .map((segment) => {
      if (segment === ANY_REST) return ANY_REST;
      return segment.startsWith(':') ? ANY_SEGMENT : `=${decodeSegment(segment)}`;
    });
}
