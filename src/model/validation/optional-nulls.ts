import type { TObject } from '@sinclair/typebox';
import { isObject } from '../../base/json.ts';

/** Many languages write a field that is not set as null. Only the schema's own optional fields go. */
export function withoutNulls({ properties, required = [] }: TObject, value: unknown): unknown {
  if (!isObject(value) || !Object.values(value).includes(null)) return value;
  const isOptional = (name: string): boolean =>
    Object.hasOwn(properties, name) && !required.includes(name);
  return Object.fromEntries(
    Object.entries(value).filter(([name, given]) => given !== null || !isOptional(name)),
  );
}
