import { randomUUID } from 'node:crypto';

/** A UUID of version 7. Ids that grow with time share the pages of an index, so a commit writes few. */
export function orderedId(timeMs: number): string {
  const time = Math.max(0, Math.floor(timeMs)).toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}
