import type { TUnsafe } from '@sinclair/typebox';
import {
  PROVIDER_TYPES,
  type ProviderDocument,
  type ProviderTypeName,
} from '../schema/provider.ts';
import type {
  Endpoint,
  Level,
  ProviderType,
  RateLimit,
} from '../schema/providers/provider-fields.ts';

/** How messages to a provider are paced and retried. Times are durations, such as `30s`. */
export interface DeliverySettings {
  readonly timeout: string;
  readonly circuitBreaker: {
    readonly failures: number;
    readonly successes: number;
    readonly recovery: string;
    readonly fallback?: string;
  };
  /** For each destination. Absent when there is no limit. */
  readonly rateLimit?: RateLimit | undefined;
  readonly retry: {
    readonly attempts: number;
    readonly firstDelay: string;
    readonly longestDelay: string;
  };
}

export const DEFAULT_DELIVERY: DeliverySettings = {
  timeout: '30s',
  circuitBreaker: { failures: 5, successes: 1, recovery: '30s' },
  retry: { attempts: 10, firstDelay: '5s', longestDelay: '15m' },
};

type Compiled<Document> = Document extends unknown
  ? Omit<Document, 'apiVersion' | 'kind' | keyof DeliverySettings> & DeliverySettings
  : never;

export type CompiledProvider = Compiled<ProviderDocument>;
export type ProviderOf<Name extends ProviderTypeName> = Extract<CompiledProvider, { type: Name }>;

export function providerTypeOf(name: ProviderTypeName): ProviderType<TUnsafe<object>> {
  return PROVIDER_TYPES[name] as unknown as ProviderType<TUnsafe<object>>;
}

export function endpointsOf(provider: CompiledProvider): Endpoint[] {
  return providerTypeOf(provider.type)
    .endpoints(provider)
    .filter(({ url }) => url !== undefined);
}

/** The field that an alert needs, since it names no recipient itself, if the provider lacks it. */
export function missingRecipientOf(
  provider: CompiledProvider,
  levels: readonly Level[],
): string | undefined {
  return providerTypeOf(provider.type).missingRecipient?.(provider, levels);
}
