import type { Clock } from '../../base/clock.ts';
import type { DeliveryLimits } from '../../notifications/limits.ts';
import type { AuditFiles } from '../../runtime/audit/audit.ts';
import type { StreamLimits } from '../../runtime/audit/streams/limits.ts';
import type { Log } from '../../runtime/log.ts';
import type { PayloadCipher } from '../../runtime/outbound/payload-cipher.ts';
import type { SecretResolver } from '../../runtime/outbound/secrets.ts';
import type { SnapshotSource } from '../../runtime/snapshots/snapshot-source.ts';
import type { StoreOptions } from '../../runtime/store/store.ts';

export interface ServiceOptions extends StoreOptions, AuditFiles {
  readonly nodeId: string;
  /** It may not have started yet. */
  readonly source: SnapshotSource;
  readonly clock?: Clock;
  readonly streamLimits?: Partial<StreamLimits>;
  readonly deliveryLimits?: Partial<DeliveryLimits>;
  /** The resolver that the source's `prepare` uses. */
  readonly secrets?: SecretResolver;
  readonly cipher?: PayloadCipher;
  /** Address ranges that outbound calls may reach even if they are private or have no TLS. */
  readonly allowNet?: readonly string[];
  /** The ranges of the proxies whose `X-Forwarded-For` counts. */
  readonly trustedProxies?: readonly string[];
  /** How long a proxy or a hook waits for a person. */
  readonly approvalWaitMs?: number;
  /** The base of approval links. */
  readonly publicUrl?: string | undefined;
  /** Logs what happens in the background, where there is no caller to report to. */
  readonly log: Log;
}
