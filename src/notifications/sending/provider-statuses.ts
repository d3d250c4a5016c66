import type { BreakerState } from '../../runtime/outbound/breaker.ts';
import type { PreparedEngine } from '../../runtime/snapshots/prepare.ts';
import type { Dependencies } from '../dependencies.ts';
import type { ProviderHealth, ProviderStats } from './provider-health.ts';
import type { QueueDepths } from './queue-depths.ts';

/** A provider as the API lists it. Its address is left out, since that may be a secret. */
export interface ProviderStatus extends ProviderStats {
  readonly name: string;
  readonly type: string;
  readonly breaker: BreakerState;
  readonly fallback: string | null;
  readonly queued: number;
  readonly delayed: number;
  readonly deadLetters: number;
}

export async function providerStatuses(
  { snapshot }: PreparedEngine,
  { outbound }: Dependencies<'outbound'>,
  health: ProviderHealth,
  depths: QueueDepths,
): Promise<ProviderStatus[]> {
  const countsOf = async (status: 'queued' | 'delayed' | 'dead'): Promise<Map<string, number>> =>
    new Map((await depths.count(status)).map(({ provider, messages }) => [provider, messages]));
  const [queued, delayed, dead] = await Promise.all([
    countsOf('queued'),
    countsOf('delayed'),
    countsOf('dead'),
  ]);
  return snapshot.content.providers.map(({ name, type, circuitBreaker }) => ({
    name,
    type,
    breaker: outbound.breakers.of('provider', name).state,
    fallback: circuitBreaker.fallback ?? null,
    queued: queued.get(name) ?? 0,
    delayed: delayed.get(name) ?? 0,
    deadLetters: dead.get(name) ?? 0,
    ...health.statsOf(name),
  }));
}
