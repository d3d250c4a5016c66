import { DAY_MS } from '../../base/duration.ts';
import { COST_EXCEEDED, spend } from '../cost.ts';
import { CelError } from '../error.ts';
import { HOUR, MILLISECOND, MINUTE, SECOND, wallClock } from '../time.ts';
import { method, type Overload } from './overload.ts';

const ZONE_COST = 500;

const PARTS: Readonly<Record<string, (clock: Date) => number>> = {
  getFullYear: (clock) => clock.getUTCFullYear(),
  getMonth: (clock) => clock.getUTCMonth(),
  getDate: (clock) => clock.getUTCDate(),
  getDayOfMonth: (clock) => clock.getUTCDate() - 1,
  getDayOfWeek: (clock) => clock.getUTCDay(),
  getDayOfYear: (clock) => (clock.getTime() - new Date(clock).setUTCMonth(0, 1)) / DAY_MS,
  getHours: (clock) => clock.getUTCHours(),
  getMinutes: (clock) => clock.getUTCMinutes(),
  getSeconds: (clock) => clock.getUTCSeconds(),
  getMilliseconds: (clock) => clock.getUTCMilliseconds(),
};

export const takesTimeZone = (name: string): boolean => Object.hasOwn(PARTS, name);

export const CALENDAR: readonly Overload[] = [
  ...Object.entries(PARTS).flatMap(([name, part]) => {
    const read = (clock: Date | CelError): bigint | CelError =>
      clock instanceof CelError ? clock : BigInt(part(clock));
    return [
      method(name, ['timestamp'], 'int', ([time]) => read(wallClock(time))),
      method(name, ['timestamp', 'string'], 'int', ([time, zone], frame) =>
        spend(frame, ZONE_COST) ? read(wallClock(time, zone)) : COST_EXCEEDED,
      ),
    ];
  }),
  method('getHours', ['duration'], 'int', ([{ value }]) => value / HOUR),
  method('getMinutes', ['duration'], 'int', ([{ value }]) => value / MINUTE),
  method('getSeconds', ['duration'], 'int', ([{ value }]) => value / SECOND),
  method('getMilliseconds', ['duration'], 'int', ([{ value }]) => (value % SECOND) / MILLISECOND),
];
