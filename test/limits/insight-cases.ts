// What the insights leave out. Each case looks at a node's counts before they are saved.

import { Backlog } from '../../src/runtime/insights/backlog.ts';
import { NameAllowances, OTHER_TENANTS } from '../../src/runtime/insights/names.ts';
import { type LimitCase, names, pastIf, text } from './case.ts';

const leftOutIf = (isPast) => pastIf(isPast, 'overflow');
const allowances = () => new NameAllowances(() => undefined);

function admitNames(size, ofEach) {
  const all = allowances();
  const admitted = names(size).map((name, at) =>
    all.admit('app', `t${Math.floor(at / ofEach)}`, 0).admit(name),
  );
  return leftOutIf(admitted.includes(null));
}

/** Nothing is awaited, so nothing is saved meanwhile. */
const unsaved = () => new Backlog({ store: undefined, clock: Date.now, log: () => {} });

export const INSIGHT_CASES: LimitCase[] = [
  [
    'Tenants that one key adds to the insights, on a node in a day',
    2000,
    (size) => {
      const all = allowances();
      return leftOutIf(names(size).some((tenant) => !all.admit('app', tenant, 0)));
    },
  ],
  ['Agents and models that it adds for one tenant', 500, (size) => admitNames(size, size)],
  ['Agents and models that it adds in all', 10_000, (size) => admitNames(size, 500)],
  [
    'A name in the insights',
    200,
    (size) => leftOutIf(allowances().admit('app', 'a', 0).admit(text(size)) === null),
  ],
  [
    'Hours of tenants whose counts wait for the database',
    50_000,
    (size) => {
      const backlog = unsaved();
      return leftOutIf(
        names(size).some((key) => backlog.sheetOf(0, key).tenantKey === OTHER_TENANTS),
      );
    },
    { heavy: true, far: 500_000 },
  ],
  [
    'Costs that wait for the database',
    100_000,
    (size) => {
      const backlog = unsaved();
      return leftOutIf(names(size).some((id) => !backlog.add({ id, expiresAt: 0 })));
    },
    { heavy: true, far: 1_000_000 },
  ],
];
