import type { ApiRoute, Cors, VERSION_STATES } from '../schema/api.ts';
import type { OutboundHeaders } from '../schema/outbound-headers.ts';
import type { SubscriptionDocument } from '../schema/subscription.ts';

export type { ApiRoute };

export type VersionState = (typeof VERSION_STATES)[number];

export const SUBSCRIPTION_STATUSES = ['active', 'pending_approval', 'suspended'] as const;
export type SubscriptionStatus = (typeof SUBSCRIPTION_STATUSES)[number];

export interface CompiledPlan {
  readonly name: string;
  readonly rateLimit?: { readonly perSecond: number; readonly burst: number };
  readonly quota?: {
    readonly limit: number;
    readonly unit: 'requests' | 'bytes';
    /** A duration, or `day`, `week` or `month`. */
    readonly window: string;
  };
  readonly approvalRequired: boolean;
  readonly billingModel?: string;
  readonly terms?: string;
}

/** Times are RFC 3339, in UTC. */
export interface CompiledApiVersion {
  readonly version: string;
  /** As it is written. `stateAt` gives the one that counts. */
  readonly state: VersionState;
  /** http or https, with no credentials, query, fragment or final slash. */
  readonly upstream: string;
  /** Its base path was written with one, which a call with no further path keeps. */
  readonly finalSlash?: true | undefined;
  /** Names are in lower case. */
  readonly headers?: OutboundHeaders;
  readonly effectiveAt?: string;
  readonly deprecatedAt?: string;
  readonly retirementAt?: string;
  readonly routes: readonly ApiRoute[];
  readonly plans: readonly CompiledPlan[];
}

export interface CompiledApi {
  readonly name: string;
  readonly description?: string;
  /** Origins are spelled as browsers send them. */
  readonly cors?: Cors;
  /** Lowest first: v2 comes before v10. */
  readonly versions: readonly CompiledApiVersion[];
}

export interface CompiledSubscription extends Omit<SubscriptionDocument, 'apiVersion' | 'kind'> {
  /** It follows from the plan too, and is kept here so that a change of it is one of this document. */
  readonly status: SubscriptionStatus;
}

export function subscriptionStatus(
  { suspended, approvedBy }: Pick<SubscriptionDocument, 'suspended' | 'approvedBy'>,
  plan: CompiledPlan | undefined,
): SubscriptionStatus {
  if (suspended) return 'suspended';
  return plan?.approvalRequired && approvedBy === undefined ? 'pending_approval' : 'active';
}
