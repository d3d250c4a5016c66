import { formatBytes, formatCount } from '../../../base/text.ts';
import { LIMITS } from '../../limits.ts';

/** What the rendering of one payload may still spend, over all of its fields. */
export class RenderBudget {
  #steps = 0;
  #written = 0;
  #allocated = 0;
  readonly #deadline = performance.now() + LIMITS.templateMs;

  /** Liquid calls this before each tag and output, and for each turn of a loop. */
  check(): void {
    if (++this.#steps > LIMITS.templateSteps) {
      throw new Error(`it takes more than the limit of ${formatCount(LIMITS.templateSteps)} steps`);
    }
    if (performance.now() > this.#deadline) {
      throw new Error(`it takes longer than the limit of ${formatCount(LIMITS.templateMs)} ms`);
    }
  }

  /** Liquid calls this before a filter or a range builds a text or a list. */
  use(size: number): void {
    if (size > 0) this.#allocated += size;
    if (this.#allocated > LIMITS.templateAllocation) {
      const most = formatCount(LIMITS.templateAllocation);
      throw new Error(`it builds more than the limit of ${most} characters and list items`);
    }
  }

  write(text: string): void {
    this.#written += Buffer.byteLength(text);
    if (this.#written > LIMITS.templateOutputBytes) {
      const most = formatBytes(LIMITS.templateOutputBytes);
      throw new Error(`it writes more than the limit of ${most}`);
    }
  }
}
