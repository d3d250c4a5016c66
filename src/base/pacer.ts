import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 5;

/** Lets long work give way to requests: `if (pacer.due) await pacer.pause()`. */
export class Pacer {
  #sliceEnd = performance.now() + SLICE_MS;

  get due(): boolean {
    return performance.now() >= this.#sliceEnd;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.#sliceEnd = performance.now() + SLICE_MS;
  }
}
