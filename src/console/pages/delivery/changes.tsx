import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type AccessRequirement, denialReason, useCaller } from '../../api/caller.ts';
import { useAction } from '../../api/use-data.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import { Button, Dialog, Failure, Notice } from '../../ui/index.ts';

/** Something that cannot be undone, and so is confirmed first. */
export interface ConfirmedChange {
  readonly verb: string;
  readonly consequence: string;
  readonly destroys?: boolean;
  readonly apply: () => Promise<unknown>;
  readonly done: string;
}

interface Changes {
  /** Undefined for a key that may not make them. */
  readonly propose: ((change: ConfirmedChange) => void) | undefined;
  /** The confirmation, then the result; or why the key may only look. */
  readonly feedback: VNode;
}

export function useChanges(need: AccessRequirement, what: string, reload: () => void): Changes {
  const refusal = denialReason(useCaller(), need);
  const [change, setChange] = useState<ConfirmedChange>();
  const [done, setDone] = useState<string>();
  const close = (result?: string): void => {
    setChange(undefined);
    setDone(result);
    reload();
  };
  const feedback = (
    <>
      {refusal && (
        <p class="muted small">
          You cannot {what}. {refusal}
        </p>
      )}
      {done && <Notice tone="good" title={escapeInvisible(done)} />}
      {change && <Confirmation change={change} onClose={close} />}
    </>
  );
  return { propose: refusal ? undefined : setChange, feedback };
}

interface ConfirmationProps {
  readonly change: ConfirmedChange;
  readonly onClose: (result?: string) => void;
}

function Confirmation({ change, onClose }: ConfirmationProps): VNode {
  const { run, busy, error } = useAction(async () => {
    await change.apply();
    onClose(change.done);
  });
  return (
    <Dialog title={`${change.verb}?`} onClose={() => onClose()}>
      <p class="prose">{escapeInvisible(change.consequence)}</p>
      <Failure error={error} title="That did not work" />
      <div class="row end">
        <Button onClick={() => onClose()}>Go back</Button>
        <Button kind={change.destroys ? 'danger' : 'primary'} busy={busy} onClick={run}>
          {change.verb}
        </Button>
      </div>
    </Dialog>
  );
}
