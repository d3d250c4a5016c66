import { isDeepStrictEqual } from 'node:util';
import { parseTimestamp } from '../../../base/timestamp.ts';
import type { CompiledSilence } from '../../../model/snapshot/snapshot.ts';
import { normalizeExpression } from '../normalize.ts';
import { onBothSides, type RiskRules } from './rule.ts';

function describe({ when, from, until, days, timezone }: CompiledSilence): string {
  const times = [
    days && `on ${days.join(', ')}`,
    from && `from ${from}`,
    until && `until ${until}`,
    timezone && `in ${timezone}`,
  ];
  return [when ? 'matching actions' : 'every action', ...times].filter(Boolean).join(' ');
}

function isWithin(inner: CompiledSilence, outer: CompiledSilence): boolean {
  const [narrow, wide] = [inner, outer].map(
    ({ when }) => when && normalizeExpression(when.lowered),
  );
  if (wide && !isDeepStrictEqual(narrow, wide)) return false;
  if (inner.timezone !== outer.timezone) return false;
  if (inner.timezone === undefined) {
    const at = (text = ''): number => parseTimestamp(text) ?? -Infinity;
    return at(inner.from) >= at(outer.from) && at(inner.until) <= at(outer.until);
  }
  const hasNoNewDay = !outer.days || !!inner.days?.every((day) => outer.days?.includes(day));
  return hasNoNewDay && inner.from === outer.from && inner.until === outer.until;
}

export const silenceRules: RiskRules<CompiledSilence> = () => ({
  'silence-added': ({ before, after }) => !before && after && `drops ${describe(after)}`,
  'silence-widened': onBothSides(
    (was, is) => !isWithin(is, was) && `may drop more: ${describe(is)}`,
  ),
});
