import type { Clock } from '../../base/clock.ts';
import type { CompiledApiVersion } from '../../model/gateway/api.ts';
import { LIFECYCLE_TIMES, lifecycleOf, stateAt } from '../../model/gateway/api-lifecycle.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { lockMark, setMark } from '../../runtime/audit/changes/marks.ts';
import type { Trail } from '../../runtime/audit/trail.ts';
import type { Store } from '../../runtime/store/store.ts';

export interface LifecycleOptions {
  readonly store: Store;
  readonly trail: Trail;
  readonly clock: Clock;
  readonly nodeId: string;
  readonly running: () => Snapshot | undefined;
}

/** Records that a version's publication, deprecation or retirement time has passed. */
export class LifecycleRecords {
  readonly #options: LifecycleOptions;
  readonly #recorded = new Set<string>();

  constructor(options: LifecycleOptions) {
    this.#options = options;
  }

  async catchUp(): Promise<void> {
    for (const { name, versions } of this.#options.running()?.content.apis ?? []) {
      for (const version of versions) {
        if (version.state !== 'draft') await this.#recordPassed(name, version);
      }
    }
  }

  async #recordPassed(api: string, version: CompiledApiVersion): Promise<void> {
    const { store, trail, clock, nodeId } = this.#options;
    for (const field of LIFECYCLE_TIMES) {
      const at = version[field];
      const mark = `lifecycle ${api} ${version.version} ${field} ${at}`;
      if (at === undefined || Date.parse(at) > clock() || this.#recorded.has(mark)) continue;
      await store.transaction(async (tx) => {
        if ((await lockMark(tx, mark)) !== '') return;
        await setMark(tx, mark, nodeId);
        await trail.recordIn(tx, {
          action: 'api.time_passed',
          entityType: 'Api',
          entityId: api,
          actor: { id: nodeId, type: 'node' },
          outcome: stateAt(lifecycleOf(version), Date.parse(at)),
          payload: { api, version: version.version, field, at },
        });
      });
      this.#recorded.add(mark);
    }
  }
}
