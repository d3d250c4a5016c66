// Draws policies as boxes, with an arrow from each prerequisite. partition.ts splits them into
// diagrams, and layout.ts places the boxes of each.

import './graph.css';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ViewProps } from '../cards.tsx';
import type { Policy } from '../listing.ts';
import { ShowMore } from '../show-more.tsx';
import { Box, type Mark, type Scene } from './box.tsx';
import { DiagramView } from './diagram.tsx';
import { type Diagram, partition } from './partition.ts';

/** About how many boxes are drawn at a time in each section. */
const BOXES_A_STEP = 60;
const MIN_DIAGRAMS = 3;

function Chains({ diagrams, scene }: { diagrams: readonly Diagram[]; scene: Scene }): VNode {
  const largest = Math.max(...diagrams.map(({ policies }) => policies.length));
  const step = Math.max(MIN_DIAGRAMS, Math.ceil(BOXES_A_STEP / largest));
  return (
    <ShowMore of={diagrams} noun="diagrams" step={step}>
      {(shown) => (
        <div class="graph-diagrams">
          {shown.map((diagram) => (
            <DiagramView key={diagram.policies[0]?.name} diagram={diagram} scene={scene} />
          ))}
        </div>
      )}
    </ShowMore>
  );
}

function Standalone({ policies, scene }: { policies: readonly Policy[]; scene: Scene }): VNode {
  return (
    <>
      <h3>Not part of a chain</h3>
      <ShowMore of={policies} noun="policies" step={BOXES_A_STEP}>
        {(shown) => (
          <div class="graph-standalone">
            {shown.map(({ name }) => (
              <Box key={name} name={name} scene={scene} />
            ))}
          </div>
        )}
      </ShowMore>
    </>
  );
}

interface GraphProps extends ViewProps {
  /** The trace of a request. What decided it is drawn first, however many policies there are. */
  readonly marks?: ReadonlyMap<string, Mark>;
}

export function Graph({ set, policies, marks, onOpen }: GraphProps): VNode {
  const { chosen, diagrams, standalone, standaloneFirst } = useMemo(() => {
    const weigh = (some: readonly Policy[] = []): number =>
      some.reduce((most, { name }) => Math.max(most, marks?.get(name)?.weight ?? 0), 0);
    const chosen = new Set(policies.map(({ name }) => name));
    const parts = partition(set, chosen);
    const diagrams = parts.diagrams.toSorted((a, b) => weigh(b.policies) - weigh(a.policies));
    const standalone = parts.standalone.toSorted((a, b) => weigh([b]) - weigh([a]));
    const standaloneFirst = weigh(standalone) > weigh(diagrams[0]?.policies);
    return { chosen, diagrams, standalone, standaloneFirst };
  }, [set, policies, marks]);
  const scene = { set, chosen, marks, onOpen };
  const sections = [
    diagrams.length > 0 && (
      <section key="chains" class="stack">
        <h3>Chains</h3>
        <Chains diagrams={diagrams} scene={scene} />
      </section>
    ),
    standalone.length > 0 && (
      <section key="standalone" class="stack">
        <Standalone policies={standalone} scene={scene} />
      </section>
    ),
  ];
  return (
    <div class="graph stack">
      {standaloneFirst ? sections.toReversed() : sections}
      <p class="muted small">Tab or the arrow keys move between policies, and Enter opens one.</p>
    </div>
  );
}
