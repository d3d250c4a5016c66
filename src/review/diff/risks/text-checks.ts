import { parseFieldPath } from '../../../base/field-path.ts';
import { ENTRY_POINT_TRAITS } from '../../../model/policy/entry-points.ts';
import type { CompiledPolicy } from '../../../model/snapshot/snapshot.ts';
import { naming } from './rule.ts';

function fieldsOf({ check, appliesTo, phase }: CompiledPolicy): string[] {
  if (check && 'fields' in check && check.fields) return check.fields;
  return [...new Set(appliesTo.flatMap((entry) => ENTRY_POINT_TRAITS[entry].textFields[phase]))];
}

function isWithin(field: string, outer: string): boolean {
  const path = parseFieldPath(field);
  return parseFieldPath(outer)?.every((key, at) => key === path?.[at]) ?? false;
}

/** Names the text that a check read before and no longer does. */
export function fieldsDropped(before: CompiledPolicy, after: CompiledPolicy): string | undefined {
  const fields = fieldsOf(after);
  const unread = fieldsOf({ ...before, phase: after.phase }).filter(
    (field) => !fields.some((outer) => isWithin(field, outer)),
  );
  return naming('no longer reads', unread);
}
