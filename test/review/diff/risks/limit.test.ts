import { expect, test } from 'vitest';
import { diffOf } from '../../../support/diff.ts';
import { policy } from '../../../support/project.ts';

const limit = (type, check) => policy('limit', { check: { type, window: '1m', ...check } });
const rate = (check) => limit('rate_limit', { limit: 2, ...check });
const spend = (check) => limit('spend', { limit: 1, ...check });

test.each([
  [rate(), rate({ limit: 3 }), ['limit-raised']],
  [rate(), rate({ window: '30s' }), ['limit-raised']],
  [rate(), rate({ burst: 5 }), ['limit-raised']],
  [rate(), rate({ limit: 1, window: '60s' }), []],
  [rate(), rate({ key: 'agentId' }), ['condition-changed']],
  [spend(), spend({ limit: 2, window: '1h' }), ['limit-raised']],
  [spend({ window: 'month' }), spend({ window: 'week' }), ['limit-raised']],
  [spend({ window: 'day' }), spend({ window: 'month' }), []],
])('a looser limit is a risk: %#', async (before, after, codes) => {
  const { changes } = await diffOf([before], [after]);
  expect(changes.flatMap(({ risks }) => risks.map(({ code }) => code))).toEqual(codes);
});
