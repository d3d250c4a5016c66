import { BylawError } from '../base/errors.ts';
import { markdownBlock, safeLine } from '../review/output/markdown.ts';
import { checkNodeUrls } from '../runtime/fleet/node-client.ts';
import { fleetStatus } from '../runtime/fleet/status/fleet-status.ts';
import type { FleetReport, FleetStatusRequest } from '../runtime/fleet/status/report.ts';
import { describeActionError } from './describe-error.ts';
import { renderFleet, summarizeNodes } from './fleet-report.ts';
import type { ActionContext } from './job.ts';

const DEFAULT_WAIT_MS = 300_000;
const MAX_ERROR_LINE_LENGTH = 500;
const MAX_ERROR_LINES = 20;

export type FleetAccess = Pick<FleetStatusRequest, 'nodeUrls' | 'token' | 'waitMs'>;

export interface FleetCheck {
  /** None when the fleet is healthy. */
  readonly failures: string[];
  /** Markdown of about that many bytes at most. */
  readonly render: (bytes: number) => string;
}

/** From inputs alone: no file of the checkout can choose where the token is sent. */
export function fleetAccessOf({ inputs }: ActionContext): FleetAccess {
  const nodeUrls = inputs.list('nodes');
  const help = 'pass a secret that holds an API key with the role auditor';
  const token = nodeUrls.length > 0 ? inputs.required('node-token', help) : undefined;
  try {
    checkNodeUrls(nodeUrls, token);
  } catch (cause) {
    throw new BylawError('USAGE_ERROR', 'the input "nodes" or "node-token" is malformed', {
      help: 'give http or https URLs with no password or query, and the key alone',
      cause,
    });
  }
  return { nodeUrls, token, waitMs: inputs.duration('wait') };
}

/** Undefined when no wait is asked for. Call it first, so that a wrong input publishes nothing. */
export function accessForWaiting(job: ActionContext): FleetAccess | undefined {
  const access = fleetAccessOf(job);
  if (access.nodeUrls.length > 0) return { ...access, waitMs: access.waitMs ?? DEFAULT_WAIT_MS };
  if (access.waitMs === undefined) return undefined;
  const help = 'give the URLs of the nodes to wait for, or leave out "wait"';
  throw new BylawError('USAGE_ERROR', 'the input "nodes" is empty', { help });
}

function toFleetCheck(report: FleetReport): FleetCheck {
  const unpublished = report.unpublished ? 'the project has unpublished changes, with ' : '';
  return {
    failures: report.drift ? [unpublished + summarizeNodes(report)] : [],
    render: (bytes) => renderFleet(report, bytes),
  };
}

function failedFleetCheck(cause: string): FleetCheck {
  const lines = cause.split(/[\r\n]+/, MAX_ERROR_LINES);
  const block = markdownBlock(
    lines.map((line) => safeLine(line, MAX_ERROR_LINE_LENGTH)).join('\n'),
  );
  const render = (): string => `The state of the fleet is unknown:\n\n${block}`;
  return { failures: ['the fleet could not be checked'], render };
}

/** A fleet that cannot be checked counts as drifted. Sets the output `drift`. */
export async function checkFleet(
  { runner }: ActionContext,
  request: FleetStatusRequest,
): Promise<FleetCheck> {
  let lastProgress = '';
  const onProgress = (report: FleetReport): void => {
    if (summarizeNodes(report) !== lastProgress) runner.log(`waiting: ${summarizeNodes(report)}`);
    lastProgress = summarizeNodes(report);
  };
  const result = await fleetStatus({ ...request, onProgress }).then(toFleetCheck, (error) => {
    runner.report('error', describeActionError(error));
    return failedFleetCheck(describeActionError(error));
  });
  await runner.setOutput('drift', result.failures.length > 0);
  return result;
}
