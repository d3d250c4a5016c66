import { test } from 'vitest';
import { databaseUrlFor } from '../../support/databases.ts';
import { checkOneRule } from './one-rule.ts';

test.each([2, 3, 4, 5, 6, 7])('the rule of resolutions holds with seed %i', (seed) =>
  checkOneRule(seed),
);

test('it holds on PostgreSQL', async () => checkOneRule(8, await databaseUrlFor('postgres')));
