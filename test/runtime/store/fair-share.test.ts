import { expect, test } from 'vitest';
import { hasRoom, Shares } from '../../../src/runtime/store/fair-share.ts';

function fill(shares, tenant) {
  while (hasRoom(shares.of(tenant), 1200)) shares.change(tenant, 1);
  return shares.of(tenant).own;
}

test('a lone tenant gets the limit, and each later one half of what is left', () => {
  const shares = new Shares();
  expect([...'abcd'].map((tenant) => fill(shares, tenant))).toEqual([1200, 600, 300, 150]);
});

test('tenants that keep asking come to hold equal parts, and leave room', () => {
  const shares = new Shares();
  for (let round = 0; round < 2000; round++) {
    for (const tenant of 'abc') {
      fill(shares, tenant);
      shares.change(tenant, -1);
    }
  }
  for (const tenant of 'abc') expect(Math.abs(shares.of(tenant).own - 600)).toBeLessThan(3);
  expect(fill(shares, 'quiet')).toBeGreaterThan(290);
});
