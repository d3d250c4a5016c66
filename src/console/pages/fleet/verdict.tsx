import type { VNode } from 'preact';
import type { ReleaseStatement } from '../../../release/statement.ts';
import { Badge, count, Icon, Notice, ShortId, Stat, sentence, Time } from '../../ui/index.ts';
import { type Fleet, WORST_FIRST } from './assess.ts';
import { STATES, type Summary } from './wording.ts';

interface FleetProps {
  readonly fleet: Fleet;
}

export function FleetVerdict({
  fleet,
  summary,
}: FleetProps & { readonly summary: Summary }): VNode {
  const present = WORST_FIRST.filter((state) => fleet.counts[state] > 0);
  return (
    <>
      <section class={`card fleet-verdict tone-${summary.tone}`}>
        <Icon name={summary.tone} />
        <div class="stack tight">
          <h2>{summary.headline}</h2>
          <Origin fleet={fleet} />
          <div class="fleet-bar" aria-hidden="true">
            {present.toReversed().map((state) => (
              <span
                key={state}
                class={`tone-${STATES[state].tone}`}
                style={{ flexGrow: fleet.counts[state] }}
              />
            ))}
          </div>
          <div class="row">
            {present.toReversed().map((state) => (
              <Badge key={state} tone={STATES[state].tone}>
                {count(fleet.counts[state])} {STATES[state].label.toLowerCase()}
              </Badge>
            ))}
          </div>
        </div>
      </section>
      {fleet.databaseError && (
        <Notice tone="warn" title="Only the node that answers can be shown">
          {sentence(fleet.databaseError)}
        </Notice>
      )}
      {fleet.release?.dirty && (
        <Notice tone="warn" title="This release is not what git says">
          It was published with changes that were not committed.
        </Notice>
      )}
    </>
  );
}

function Origin({ fleet: { self, release } }: FleetProps): VNode {
  if (self.channel === null) {
    return <p>A development node compiles the folder on every save. It follows no channel.</p>;
  }
  return (
    <p>
      Channel <strong>{self.channel}</strong>
      {release && <Publication release={release} />}
    </p>
  );
}

function Publication({ release }: { readonly release: ReleaseStatement }): VNode {
  return (
    <>
      {' '}
      is at release {release.sequence}, published <Time at={release.time} />
      {release.actor && ` by ${release.actor}`}
      {release.justification ? `: “${release.justification}”` : '.'}
    </>
  );
}

function provenanceOf({ commit, dirty }: ReleaseStatement): string {
  if (commit === null) return 'Not published from git';
  return dirty ? 'With uncommitted changes' : 'Published as committed';
}

export function Figures({ fleet: { counts, nodes, release, self } }: FleetProps): VNode {
  // Rounded down, so that one node in 2,000 is not hidden by "100%".
  const cohesion = Math.floor((counts.in_sync * 1000) / nodes.length) / 10;
  const canary = release?.canary;
  const inCanary = count(nodes.filter((node) => node.inCanary).length, 'node');
  return (
    <div class="grid">
      <Stat label="Cohesion" note={`${count(counts.in_sync)} of ${count(nodes.length)} in sync`}>
        {cohesion}%
      </Stat>
      <Stat label="Desired snapshot" note={release && `Release ${release.sequence}`}>
        <ShortId id={release?.snapshotId ?? self.desiredSnapshotId} />
      </Stat>
      {release && (
        <>
          <Stat label="Commit" note={provenanceOf(release)}>
            <ShortId id={release.commit} />
          </Stat>
          <Stat label="Canary" note={canary ? `On ${inCanary}` : 'One snapshot for all nodes'}>
            {canary ? `${canary.percent}%` : 'None'}
          </Stat>
        </>
      )}
    </div>
  );
}
