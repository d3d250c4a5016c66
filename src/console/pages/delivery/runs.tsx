import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { StepState, WorkflowRun } from '../../../model/notifications/workflow-run.ts';
import { get, post } from '../../api/client.ts';
import { useData } from '../../api/use-data.ts';
import { useListing } from '../../api/use-listing.ts';
import { escapeInvisible } from '../../ui/escape-invisible.ts';
import {
  Button,
  Card,
  type Column,
  count,
  Dialog,
  Empty,
  Facts,
  Loaded,
  ShortId,
  Time,
} from '../../ui/index.ts';
import { PagedTable } from '../../ui/paged-table.tsx';
import { Lines, REFRESH_MS, Status, TENANT_COLUMN } from './cells.tsx';
import { type ConfirmedChange, useChanges } from './changes.tsx';
import { useStatusFilter } from './status-filter.tsx';

const STATUSES = ['running', 'completed', 'failed', 'timed_out', 'cancelled'];

const pathOf = (id: string): string => `/v1/workflows/${encodeURIComponent(id)}`;

/** A `delay` policy puts the start of the first step in the future. */
function delayedUntil({ status, steps, startedAt }: WorkflowRun): string | undefined {
  const due = steps[0]?.startedAt ?? startedAt;
  const isAhead = due > startedAt && Date.parse(due) > Date.now();
  return status === 'running' && isAhead ? due : undefined;
}

function progressOf(run: WorkflowRun): VNode {
  const { steps, error } = run;
  const due = delayedUntil(run);
  if (due) {
    return (
      <>
        Delayed: starts <Time at={due} />
      </>
    );
  }
  const completed = steps.filter(({ status }) => status === 'completed').length;
  const current = steps.findLast(({ status }) => status === 'running');
  return (
    <Lines note={error ?? (current && `At ${current.name}`)}>
      {completed} of {steps.length} completed
    </Lines>
  );
}

function cancellationOf({ id, workflow }: WorkflowRun): ConfirmedChange {
  return {
    verb: 'Cancel the run',
    consequence: `No further step of this run of ${workflow} starts. What was sent stays sent.`,
    destroys: true,
    apply: () => post(`${pathOf(id)}/cancel`),
    done: `Cancelled the run of ${workflow}.`,
  };
}

export function RunsTab(): VNode {
  const [status, filter] = useStatusFilter(STATUSES);
  const data = useListing<WorkflowRun>('/v1/workflows', { status }, REFRESH_MS);
  const { propose, feedback } = useChanges({ roles: ['client'] }, 'cancel runs', data.reload);
  const [open, setOpen] = useState<WorkflowRun>();
  const columns: Column<WorkflowRun>[] = [
    {
      title: 'Workflow',
      cell: (run) => (
        <button type="button" class="link" onClick={() => setOpen(run)}>
          {run.workflow}
        </button>
      ),
    },
    { title: 'Status', cell: (run) => <Status of={run.status} /> },
    { title: 'Steps', cell: progressOf },
    TENANT_COLUMN,
    { title: 'Started', cell: ({ startedAt }) => <Time at={startedAt} /> },
  ];
  const actions: Column<WorkflowRun> = {
    title: 'Action',
    alignEnd: true,
    cell: (run) =>
      run.status === 'running' && (
        <Button onClick={() => propose?.(cancellationOf(run))}>Cancel</Button>
      ),
  };
  return (
    <Card title="Workflow runs" actions={filter}>
      {feedback}
      {open && <RunDialog {...open} onClose={() => setOpen(undefined)} />}
      <PagedTable
        label="Workflow runs"
        data={data}
        columns={propose ? [...columns, actions] : columns}
        empty={
          <Empty title={status ? 'No run has this status' : 'No workflow has run'}>
            A policy with the action <code>workflow</code> starts a run.
          </Empty>
        }
      />
    </Card>
  );
}

function RunDialog({ id, workflow, onClose }: WorkflowRun & { onClose: () => void }): VNode {
  const data = useData<WorkflowRun>((signal) => get(pathOf(id), { signal }), [id], REFRESH_MS);
  return (
    <Dialog side title={workflow} onClose={onClose}>
      <Loaded data={data} what="the run">
        {(run) => (
          <>
            <Facts
              of={{
                Status: <Status of={run.status} />,
                Progress: delayedUntil(run) && progressOf(run),
                Error: run.error && escapeInvisible(run.error),
                Started: <Time at={run.startedAt} />,
                [run.endedAt ? 'Ended' : 'Times out']: <Time at={run.endedAt ?? run.timesOutAt} />,
                Run: <code>{run.id}</code>,
                Dispatch: <code>{escapeInvisible(run.dispatchId)}</code>,
                Snapshot: <ShortId id={run.snapshot} />,
              }}
            />
            <h3>Steps</h3>
            <ol class="delivery-steps">
              {run.steps.map((step) => (
                <Step key={step.name} {...step} />
              ))}
            </ol>
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

function Step(step: Readonly<StepState>): VNode {
  const { name, status, provider, workflow, attempts, nextAttemptAt, error } = step;
  const notes = [
    provider && `Through ${provider}`,
    workflow && `Runs ${workflow}`,
    attempts > 0 && count(attempts, 'attempt'),
  ];
  return (
    <li>
      <div class="row">
        <strong>{name}</strong>
        <Status of={status} />
      </div>
      <p class="muted small">{notes.filter(Boolean).join(' · ')}</p>
      {error && <p class="prose">{escapeInvisible(error.message)}</p>}
      {nextAttemptAt && (
        <p class="muted small">
          Next attempt <Time at={nextAttemptAt} />
        </p>
      )}
    </li>
  );
}
