import type { Frame } from '../../cel/frame.ts';
import type { Linker } from '../../cel/link.ts';
import type { PositionSet } from './position-set.ts';
import type { Threshold } from './threshold.ts';

/** The policies with a threshold on one field, in one direction. */
interface ThresholdList {
  readonly key: string;
  readonly read: (frame: Frame) => unknown;
  readonly sign: Threshold['sign'];
  readonly thresholds: { readonly bound: number; readonly position: number }[];
  isSorted: boolean;
}

/** The policies that look for one value. Many share "production", and differ in a threshold. */
export class Bucket {
  readonly #positions: number[] = [];
  #thresholdLists: ThresholdList[] | undefined;

  add(position: number, threshold: Threshold | undefined, linker: Linker): void {
    if (!threshold) {
      this.#positions.push(position);
      return;
    }
    const { path, bound, sign } = threshold;
    const key = JSON.stringify([sign, path]);
    this.#thresholdLists ??= [];
    let list = this.#thresholdLists.find((one) => one.key === key);
    if (!list) {
      list = { key, read: linker.field(path), sign, thresholds: [], isSorted: false };
      this.#thresholdLists.push(list);
    }
    list.thresholds.push({ bound: sign * bound, position });
  }

  mark(frame: Frame, candidates: PositionSet): void {
    candidates.addAll(this.#positions);
    if (this.#thresholdLists)
      for (const list of this.#thresholdLists) markThresholds(list, frame, candidates);
  }
}

function markThresholds(list: ThresholdList, frame: Frame, candidates: PositionSet): void {
  if (!list.isSorted) list.thresholds.sort((left, right) => left.bound - right.bound);
  list.isSorted = true;
  const value = list.read(frame);
  // What is not a number may fault, so it reaches every rung.
  const reach = typeof value === 'number' ? list.sign * value : Number.POSITIVE_INFINITY;
  for (const { bound, position } of list.thresholds) {
    if (bound > reach) return;
    candidates.add(position);
  }
}
