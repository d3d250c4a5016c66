import type { CanaryReport, CanaryVerdict } from '../../../runtime/fleet/canary/report.ts';
import { sentence } from '../../ui/sentence.ts';
import type { Tone } from '../../ui/status.tsx';

export interface CanarySummary {
  readonly tone: Tone;
  readonly title: string;
  readonly reasons: readonly string[];
  /** Absent when its figures cannot be trusted. */
  readonly report?: CanaryReport;
}

const VERDICTS: Readonly<Record<CanaryVerdict, [Tone, string]>> = {
  healthy: ['good', 'The canary is healthy'],
  unhealthy: ['bad', 'The canary is unhealthy'],
  waiting: ['warn', 'Too little is known to judge the canary'],
};

function unknown(reason: string): CanarySummary {
  return { tone: 'warn', title: 'The state of the canary is unknown', reasons: [reason] };
}

/** A report counts only while it is fresh, and is of `sequence`, the fleet's newest release. */
export function summarizeCanary(
  report: CanaryReport | null | undefined,
  error: Error | undefined,
  sequence: number | undefined,
): CanarySummary {
  if (error) return unknown(sentence(error.message));
  if (!report || report.sequence !== sequence) {
    return unknown('This node has not judged the fleet’s newest release.');
  }
  const [tone, title] = VERDICTS[report.verdict];
  // Not made into sentences, since many start with the id of a node.
  const reasons =
    report.verdict === 'healthy'
      ? ['No rise in blocks or faults is beyond both its limit and chance.']
      : report.reasons;
  return { tone, title, reasons, report };
}
