import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Reconciliation } from '../../../runtime/fleet/fleet-node.ts';
import { post } from '../../api/client.ts';
import { useAction } from '../../api/use-data.ts';
import {
  Button,
  Dialog,
  Failure,
  Field,
  Form,
  Needs,
  Notice,
  ShortId,
  sentence,
} from '../../ui/index.ts';

interface ReconcileProps {
  readonly onPulled: () => void;
  readonly onClose: () => void;
}

export function Reconcile({ onPulled, onClose }: ReconcileProps): VNode {
  const [reason, setReason] = useState('');
  const [result, setResult] = useState<Reconciliation>();
  const pull = useAction(async () => {
    setResult(await post<Reconciliation>('/v1/node/reconcile', { body: { reason } }));
    onPulled();
  });
  return (
    <Dialog title="Reconcile the fleet" onClose={onClose}>
      <Needs roles={['admin']} allTenants>
        <Form onSubmit={pull.run}>
          <p>
            This node pulls now, and the others follow at their next heartbeat. No policy is
            changed.
          </p>
          <Field
            label="Reason"
            hint="Recorded in the audit trail, with your key's name."
            required
            value={reason}
            onChange={setReason}
          />
          <Failure error={pull.error} />
          {result && !pull.error && <Outcome {...result} />}
          <div class="row end">
            <Button onClick={onClose}>{result ? 'Done' : 'Cancel'}</Button>
            <Button kind="primary" type="submit" busy={pull.busy}>
              Pull now
            </Button>
          </div>
        </Form>
      </Needs>
    </Dialog>
  );
}

function Outcome({ outcome, node }: Reconciliation): VNode {
  if (outcome === 'failed') {
    return (
      <Notice tone="bad" title="The pull failed">
        <span class="prose">{sentence(node.lastSyncError ?? '')}</span>
      </Notice>
    );
  }
  return (
    <Notice tone="good" title={outcome === 'applied' ? 'Applied' : 'Nothing new'}>
      {node.id} runs <ShortId id={node.appliedSnapshotId} />.
    </Notice>
  );
}
