const RFC_3339 = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;

/** Milliseconds since the epoch. A time with no zone is refused: it differs between machines. */
export function parseTimestamp(text: string): number | undefined {
  const day = RFC_3339.exec(text)?.[1];
  const timeMs = Date.parse(text.toUpperCase().replace(' ', 'T'));
  if (day === undefined || Number.isNaN(timeMs)) return undefined;
  // Date.parse carries 30 February over into March.
  return new Date(`${day}T00:00:00Z`).toISOString().startsWith(day) ? timeMs : undefined;
}

/** RFC 3339 in UTC with milliseconds, as every answer and record spells a time. */
export const formatTimestamp = (timeMs: number): string => new Date(timeMs).toISOString();
