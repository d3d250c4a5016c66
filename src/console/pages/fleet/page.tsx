// The Fleet page: whether every node runs the snapshot that it should, how a canary fares, and
// the recent releases. watch.tsx polls the node, and assess.ts works out the state of each node.

import './fleet.css';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button, Loaded, Page } from '../../ui/index.ts';
import { Canary } from './canary.tsx';
import { Nodes } from './nodes.tsx';
import { Reconcile } from './reconcile.tsx';
import { Releases } from './releases.tsx';
import { Figures, FleetVerdict } from './verdict.tsx';
import { useFleet } from './watch.tsx';
import { summarize } from './wording.ts';

export function FleetPage(): VNode | null {
  const [isReconciling, setReconciling] = useState(false);
  const watched = useFleet();
  if (!watched) return null;
  const { fleet, releases } = watched;
  return (
    <Page
      title="Fleet"
      description="Whether every node runs what was published from git."
      actions={
        <Button icon="refresh" onClick={() => setReconciling(true)}>
          Reconcile
        </Button>
      }
    >
      <Loaded data={fleet} what="the fleet">
        {(value) => (
          <>
            <FleetVerdict fleet={value} summary={summarize(fleet)} />
            {value.self.channel !== null && <Canary fleet={value} error={fleet.error} />}
            <Figures fleet={value} />
            <Nodes fleet={value} />
            <Releases releases={releases} />
          </>
        )}
      </Loaded>
      {isReconciling && <Reconcile onPulled={fleet.reload} onClose={() => setReconciling(false)} />}
    </Page>
  );
}
