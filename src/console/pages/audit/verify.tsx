import type { VNode } from 'preact';
import type {
  FailedVerification,
  PassedVerification,
  RecordLocation,
  VerificationResult,
} from '../../../evidence/verification-result.ts';
import { AUDITS_ALL } from '../../api/caller.ts';
import { send } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import { count, Dialog, Facts, Loaded, Needs, Notice, sentence } from '../../ui/index.ts';

export function VerifyDialog({ onClose }: { readonly onClose: () => void }): VNode {
  return (
    <Dialog title="Verify the trail" onClose={onClose}>
      <Needs {...AUDITS_ALL}>
        <Verification />
      </Needs>
    </Dialog>
  );
}

function Verification(): VNode {
  // A long trail takes longer than other calls may. Closing the dialog is what stops it.
  const data = useData<VerificationResult>(
    async (signal) => (await send('POST', '/v1/audit/verify', { signal })).json(),
    [],
  );
  return (
    <Loaded data={data} what="the verdict">
      {(verdict) => (verdict.ok ? <IntactTrail {...verdict} /> : <BrokenTrail {...verdict} />)}
    </Loaded>
  );
}

const placeOf = (place: RecordLocation | null): string | undefined =>
  place ? (place.timestamp ?? `${place.chainId} #${place.sequence}`) : undefined;

function IntactTrail(verdict: PassedVerification): VNode {
  const { recordsVerified, chains, checkpoints, caveats } = verdict;
  return (
    <>
      <Notice tone="good" title="The trail is intact">
        {count(recordsVerified, 'record')} in {count(chains, 'chain')}, checked against{' '}
        {count(checkpoints, 'signed checkpoint')}.
      </Notice>
      <Facts
        of={{
          'First record': placeOf(verdict.firstRecord),
          'Last record': placeOf(verdict.lastRecord),
          'Signed by': verdict.signedBy.join(', '),
        }}
      />
      <h3>What this does not vouch for</h3>
      <ul class="audit-caveats">
        {caveats.map((caveat) => (
          <li key={caveat}>{sentence(caveat)}</li>
        ))}
        <li>
          The node checked its own database. For independent evidence, export the trail and run{' '}
          <code>bylaw audit verify FILE --trust KEY.pub</code>.
        </li>
      </ul>
    </>
  );
}

function BrokenTrail({ error, brokenAt, recordsVerified }: FailedVerification): VNode {
  return (
    <>
      <Notice tone="bad" title="The trail is broken">
        <span class="prose">{sentence(error)}</span>
      </Notice>
      <Facts
        of={{
          Place: !brokenAt && 'In a checkpoint, not in a record',
          Chain: brokenAt?.chainId,
          Sequence: brokenAt?.sequence,
          'Record id': brokenAt?.id && <code>{brokenAt.id}</code>,
          Time: brokenAt?.timestamp,
          'Verified before it': count(recordsVerified, 'record'),
        }}
      />
      <p class="muted">
        Verification stops at the first fault. Keep the database and the data folders as they are,
        and compare them with an earlier export.
      </p>
    </>
  );
}
