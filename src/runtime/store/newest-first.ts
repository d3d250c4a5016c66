import { type RawBuilder, type SelectQueryBuilder, sql } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import type { Tables } from './tables.ts';

export interface RowPage<Row> {
  readonly rows: Row[];
  readonly next: string | null;
}

const CURSOR = /^(\d{1,15})_([\da-f-]{36})$/;

/** The `next` of a page that ends with this row. */
export const cursorAt = (timeMs: number, id: string): string => `${timeMs}_${id}`;

/** The condition for the rows that follow a cursor, when they are ordered by `time` and `id`. */
export function pastCursor(cursor: string, time: string, listName: string): RawBuilder<boolean> {
  const [, timeMs, id] = CURSOR.exec(cursor) ?? [];
  if (id) return sql<boolean>`(${sql.ref(time)}, id) < (${Number(timeMs)}, ${id})`;
  const cause = `is not the "next" of a page of ${listName}`;
  throw new BylawError('VALIDATION_ERROR', `cursor ${cause}`, { fields: { cursor: cause } });
}

/** One page of rows whose ids are UUIDs. Rows that are added meanwhile do not shift the next. */
export async function newestFirst<
  Table extends keyof Tables,
  Row extends { id: string; created_at: number },
>(
  all: SelectQueryBuilder<Tables, Table, Row>,
  { limit, cursor }: { readonly limit: number; readonly cursor?: string | undefined },
): Promise<RowPage<Row>> {
  let query = all.orderBy(sql`created_at`, 'desc').orderBy(sql`id`, 'desc');
  if (cursor !== undefined) query = query.where(pastCursor(cursor, 'created_at', 'this list'));
  const found = (await query.limit(limit + 1).execute()) as Row[];
  const last = found.length > limit ? found[limit - 1] : undefined;
  return { rows: found.slice(0, limit), next: last ? cursorAt(last.created_at, last.id) : null };
}
