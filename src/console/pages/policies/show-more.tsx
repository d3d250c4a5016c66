import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button, count } from '../../ui/index.ts';

interface ShowMoreProps<Item> {
  readonly of: readonly Item[];
  /** In the plural. */
  readonly noun: string;
  /** How many are drawn at first, and added by "Show more". */
  readonly step: number;
  readonly children: (shown: readonly Item[]) => ComponentChildren;
}

export function ShowMore<Item>({ of, noun, step, children }: ShowMoreProps<Item>): VNode {
  const [steps, setSteps] = useState(1);
  const shown = of.slice(0, steps * step);
  return (
    <>
      {children(shown)}
      {shown.length < of.length && (
        <div class="row spread">
          <span class="muted">
            {count(shown.length)} of {count(of.length)} {noun}
          </span>
          <Button onClick={() => setSteps(steps + 1)}>Show more</Button>
        </div>
      )}
    </>
  );
}
