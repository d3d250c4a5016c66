import { formatCount } from '../../../base/text.ts';
import type { FleetStatusRequest } from '../status/report.ts';
import type { CanaryThresholds } from './thresholds.ts';

export type CanaryVerdict = 'healthy' | 'unhealthy' | 'waiting';

export interface CanaryRates {
  readonly blocks: number;
  readonly faults: number;
  /** These two are shares of the side's decisions, 0 to 1; 0 when it has none. */
  readonly blockRate: number;
  readonly faultRate: number;
}

export interface CanarySide extends CanaryRates {
  readonly snapshotId: string;
  /** The ids of the nodes that should run it. */
  readonly nodes: readonly string[];
  readonly decisions: number;
}

export interface PolicyDifference {
  readonly policy: string;
  readonly canary: CanaryRates;
  readonly stable: CanaryRates;
}

/** Its text comes from nodes: escape it for wherever it is shown. */
export interface CanaryReport {
  readonly verdict: CanaryVerdict;
  /** Why it is not healthy, each in one line. */
  readonly reasons: readonly string[];
  readonly channel: string;
  /** The release that was judged. Pass it as `ifSequence` to promote or roll back. */
  readonly sequence: number;
  readonly percent: number;
  readonly canary: CanarySide;
  readonly stable: CanarySide;
  /** Those that block or fault more on the canary, the largest rise first. */
  readonly policies: readonly PolicyDifference[];
}

export interface CanaryRequest
  extends Omit<FleetStatusRequest, 'onProgress'>,
    Partial<CanaryThresholds> {
  /** Called with each report after which the wait goes on. */
  readonly onProgress?: (report: CanaryReport) => void;
}

export const formatRate = (rate: number): string => `${Number((rate * 100).toFixed(2))}%`;

/** The figures in one line, such as for the reason of a promotion. */
export function describeCanaryFigures({ canary, stable }: CanaryReport): string {
  const describe = ({ decisions, blockRate, faultRate }: CanarySide): string =>
    `${formatCount(decisions)} decisions, ${formatRate(blockRate)} blocked, ${formatRate(faultRate)} faulted`;
  return `canary: ${describe(canary)}; stable: ${describe(stable)}`;
}
