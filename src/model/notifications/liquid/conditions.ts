// In standard Liquid only `false` and `nil` are false, so `{% if attachments %}` would hold with
// none. Here an empty list, map or text is false too.

import type * as Library from 'liquidjs';
import { isObject } from '../../../base/json.ts';

function isTrue({ toValue }: typeof Library, found: unknown): boolean {
  const value: unknown = toValue(found);
  if (Array.isArray(value) || typeof value === 'string') return value.length > 0;
  if (isObject(value)) return Object.keys(value).length > 0;
  return value !== false && value !== null && value !== undefined;
}

export function operatorsOf(library: typeof Library): Library.Operators {
  return {
    ...library.defaultOperators,
    not: (value: unknown) => !isTrue(library, value),
    and: (left: unknown, right: unknown) => isTrue(library, left) && isTrue(library, right),
    or: (left: unknown, right: unknown) => isTrue(library, left) || isTrue(library, right),
  };
}

/** The library has no option for this, so each branch is made to give it a boolean. */
export function registerConditionTags(library: typeof Library, liquid: Library.Liquid): void {
  const tags = { if: library.IfTag, unless: library.UnlessTag as typeof Library.IfTag };
  for (const [name, Tag] of Object.entries(tags)) {
    class ConditionTag extends Tag {
      constructor(...parts: ConstructorParameters<typeof Tag>) {
        super(...parts);
        for (const { value: condition } of this.branches) {
          const evaluate = condition.value.bind(condition);
          condition.value = (...given) => isTrue(library, library.toValueSync(evaluate(...given)));
        }
      }
    }
    liquid.registerTag(name, ConditionTag);
  }
}
