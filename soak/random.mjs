import { hash } from 'node:crypto';

/** Numbers from 0 up to 1, the same for the same seed. */
export function seeded(seed) {
  let count = 0;
  return () => hash('sha256', `${seed}:${count++}`, 'buffer').readUInt32BE(0) / 2 ** 32;
}

export const pick = (items, random) => items[Math.floor(random() * items.length)];

export function shuffled(items, random) {
  return items
    .map((item) => ({ item, place: random() }))
    .sort((left, right) => left.place - right.place)
    .map(({ item }) => item);
}
