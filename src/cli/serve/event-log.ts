import { formatLogLine } from '../../runtime/log.ts';
import { printProgress } from '../output/terminal.ts';

let lines: string[] = [];

function flush(): void {
  if (lines.length > 0) printProgress(lines.join('\n'));
  lines = [];
}

process.on('exit', flush);

/** Logs to standard error. Lines are batched into one write, which happens in the next microtask. */
export function logEvent({ nodeId }: { nodeId: string }, event: string, details: object): void {
  const line = formatLogLine(new Date(), nodeId, event, details);
  if (lines.push(line) === 1) queueMicrotask(flush);
}
