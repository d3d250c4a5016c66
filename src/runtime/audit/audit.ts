// The audit trail of a running node. Features record through trail.ts; events/ builds their
// records, write/ appends them to the node's hash chain and read/ reads them back. This file starts
// the background work: checkpoints, the history of changes, and retention.

import { join } from 'node:path';
import type { Clock } from '../../base/clock.ts';
import { messageOf } from '../../base/errors.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import type { Log } from '../log.ts';
import type { SnapshotSource } from '../snapshots/snapshot-source.ts';
import type { Jobs } from '../store/jobs/jobs.ts';
import type { Store } from '../store/store.ts';
import { ChangeHistory } from './changes/history.ts';
import { Checkpoints, loadCheckpointKey } from './checkpoints.ts';
import { TRAIL_LIMITS } from './limits.ts';
import { Inspector } from './read/inspector.ts';
import { Archiver } from './retention/archiver.ts';
import type { OnErase } from './retention/archives.ts';
import type { Trail } from './trail.ts';

export interface AuditFiles {
  readonly dataFolder: string;
  readonly checkpointKeyFile?: string | undefined;
  readonly archiveFolder?: string | undefined;
}

export interface AuditOptions extends AuditFiles {
  readonly onErase: OnErase;
  readonly store: Store;
  readonly trail: Trail;
  readonly jobs: Jobs;
  readonly nodeId: string;
  readonly clock: Clock;
  readonly log: Log;
  readonly source: Pick<SnapshotSource, 'status' | 'engine'>;
  readonly running: () => Snapshot | undefined;
}

/** The parts that maintain and read the trail. */
export interface Audit {
  readonly history: ChangeHistory;
  readonly checkpoints: Checkpoints;
  readonly inspector: Inspector;
  readonly archiver: Archiver;
  /** Writes everything that is queued, and signs a last checkpoint. */
  stop(): Promise<void>;
}

export async function startAudit(options: AuditOptions): Promise<Audit> {
  const { store, trail, dataFolder, log } = options;
  // With PostgreSQL, an archive in one node's data folder would be out of the others' reach.
  const ownFolder = store.dialect === 'sqlite' ? join(dataFolder, 'archive') : undefined;
  const archiveFolder = options.archiveFolder ?? ownFolder;
  const key = await loadCheckpointKey(dataFolder, options.checkpointKeyFile);
  const checkpoints = await Checkpoints.open({ ...options, key });
  trail.writer.chain.remember(checkpoints.lastHeadOf(options.nodeId));
  const archiver = new Archiver({ ...options, archiveFolder });
  const report = (error: unknown): void => log('audit_upkeep_failed', { error: messageOf(error) });
  const history = new ChangeHistory({
    ...options,
    onApplied: () => void archiver.run().catch(report),
  });
  const checkpoint = (): Promise<void> =>
    trail
      .flush()
      .then(() => checkpoints.sign())
      .catch(report);
  // Not a job, since every node signs with its own key.
  const timer = setInterval(checkpoint, TRAIL_LIMITS.checkpointMs).unref();
  options.jobs.every('audit.retention', TRAIL_LIMITS.retentionMs, (signal) => archiver.run(signal));
  return {
    history,
    checkpoints,
    archiver,
    inspector: new Inspector({ ...options, archiveFolder, checkpoints }),
    async stop(): Promise<void> {
      clearInterval(timer);
      await archiver.stop();
      await history.close();
      if (await trail.writer.close()) await checkpoint();
    },
  };
}
