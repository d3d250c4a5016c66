import { invalidPayload } from './payload.ts';

/** Looks up a named destination. A payload can choose only among those that its provider lists. */
export function destinationNamed<Value>(
  named: Readonly<Record<string, Value>>,
  name: string | undefined,
  field: string,
): Value {
  if (name !== undefined && Object.hasOwn(named, name)) return named[name] as Value;
  const cause = name === undefined ? 'is missing, with no default' : 'is not a known name';
  throw invalidPayload(`${field} ${cause} (use one of ${Object.keys(named).join(', ')})`);
}
