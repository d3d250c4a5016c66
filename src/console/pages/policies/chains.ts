import type { ChainCounts, DecisionInsights } from '../../../model/insights/insights.ts';
import { get, getAll } from '../../api/client.ts';
import { type Data, useData } from '../../api/use-data.ts';
import type { PolicySet } from './listing.ts';

/** An item of `/v1/chains`. */
export interface Chain {
  readonly name: string;
  readonly description?: string;
  readonly policies: readonly string[];
}

const COUNTS_REFRESH_MS = 15_000;

/** Loaded again with the policies, when the node runs another snapshot. */
export const useChains = (set: PolicySet): Data<readonly Chain[]> =>
  useData((signal) => getAll<Chain>('/v1/chains', { signal }), [set]);

/** Of the last day. */
export const useChainCounts = (): Data<readonly ChainCounts[]> =>
  useData(
    async (signal) => (await get<DecisionInsights>('/v1/insights/decisions', { signal })).chains,
    [],
    COUNTS_REFRESH_MS,
  );
