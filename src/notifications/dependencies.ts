// Everything that happens to a notification after the engine has ruled on it. Start at
// dispatch/dispatch.ts. This file names the node's services that these features may use.

import type { Clock } from '../base/clock.ts';
import type { Counters } from '../engine/state/counters.ts';
import type { Validators } from '../guardrails/validators/validators.ts';
import type { Trail } from '../runtime/audit/trail.ts';
import type { Log } from '../runtime/log.ts';
import type { HttpClient } from '../runtime/outbound/http-client.ts';
import type { PayloadCipher } from '../runtime/outbound/payload-cipher.ts';
import type { PreparedEngine } from '../runtime/snapshots/prepare.ts';
import type { StoredSnapshots } from '../runtime/snapshots/stored-snapshots.ts';
import type { Jobs } from '../runtime/store/jobs/jobs.ts';
import type { Store } from '../runtime/store/store.ts';
import type { DeliveryLimits } from './limits.ts';

interface Available {
  readonly store: Store;
  readonly jobs: Jobs;
  readonly trail: Trail;
  readonly cipher: PayloadCipher;
  readonly counters: Counters;
  readonly outbound: HttpClient;
  readonly validators: Validators;
  readonly snapshots: StoredSnapshots;
  readonly limits: DeliveryLimits;
  readonly clock: Clock;
  /** The engine of the snapshot that the node serves, if it has one. */
  readonly running: () => PreparedEngine | undefined;
  readonly log: Log;
  /** Called with a policy's error that cannot be reported in an answer. */
  readonly onError: (error: unknown) => void;
}

/** The services of a node that one class or function uses, such as `Dependencies<'store'>`. */
export type Dependencies<Name extends keyof Available> = Pick<Available, Name>;
