import { expect, test } from 'vitest';
import { hasRoom, Shares } from '../../../src/runtime/store/fair-share.ts';

function fill(shares, tenant) {
  while (hasRoom(shares.of(tenant), 1300)) shares.change(tenant, 1);
  return shares.of(tenant).own;
}

test('each tenant gets four fifths of what is left, and all of them no more than the limit', () => {
  const shares = new Shares();
  expect([...'abcdefg'].map((tenant) => fill(shares, tenant))).toEqual([1040, 208, 42, 8, 2, 0, 0]);
});

test('tenants that keep asking come to hold equal parts, and leave room', () => {
  const shares = new Shares();
  for (let round = 0; round < 2000; round++) {
    for (const tenant of 'abc') {
      fill(shares, tenant);
      shares.change(tenant, -1);
    }
  }
  for (const tenant of 'abc') expect(Math.abs(shares.of(tenant).own - 400)).toBeLessThan(5);
  expect(fill(shares, 'quiet')).toBeGreaterThan(75);
});
