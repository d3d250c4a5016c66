import { type TSchema, Type } from '@sinclair/typebox';
import { fields } from '../model/validation/fields.ts';

export const DEFAULT_PAGE_SIZE = 100;

/** Spread into the query schema of a route that lists. */
export const PAGE_PARAMETERS = {
  limit: Type.Optional(
    Type.Integer({
      minimum: 1,
      maximum: 1000,
      default: DEFAULT_PAGE_SIZE,
      description: 'The most items in one page.',
    }),
  ),
  cursor: Type.Optional(Type.String({ description: 'The `next` of the page before.' })),
};

export interface PageQuery {
  readonly limit?: number;
  readonly cursor?: string;
}

export interface Page<Item> {
  readonly items: readonly Item[];
  readonly next: string | null;
}

export function pageSchema(item: TSchema, description: string): TSchema {
  const next = Type.Union([Type.String(), Type.Null()], {
    description: 'The cursor of the next page; null on the last.',
  });
  return fields({ items: Type.Array(item), next }, { description });
}
