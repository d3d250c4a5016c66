import { printProgress } from '../output/terminal.ts';

let lines: string[] = [];

function flush(): void {
  if (lines.length > 0) printProgress(lines.join('\n'));
  lines = [];
}

process.on('exit', flush);

/** A line of a node's log. Those made together share a write, before whatever awaits them goes on. */
export function logEvent({ nodeId }: { nodeId: string }, event: string, details: object): void {
  const time = new Date().toISOString();
  const line = JSON.stringify({ time, event, node: nodeId, ...details });
  if (lines.push(line) === 1) queueMicrotask(flush);
}
