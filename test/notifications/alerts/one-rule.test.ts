import { test } from 'vitest';
import { checkOneRule } from './one-rule.ts';

test('whoever heard that an alert began hears that it ended, in order, and nobody else does', () =>
  checkOneRule(1));
