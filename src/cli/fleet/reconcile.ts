import { reconcileNodes } from '../../runtime/fleet/reconcile-nodes.ts';
import { formatTable } from '../output/format-table.ts';
import { printJson, printResult } from '../output/terminal.ts';

interface ReconcileFlags {
  readonly node: readonly string[];
  readonly reason: string;
  readonly format: string;
}

export async function reconcile({ node, reason, format }: ReconcileFlags): Promise<void> {
  const nodes = await reconcileNodes(node, process.env.BYLAW_TOKEN, reason);
  const ok = nodes.every(({ outcome }) => outcome === 'applied' || outcome === 'unchanged');
  if (!ok) process.exitCode = 1;
  if (format === 'json') return printJson({ ok, nodes });
  const rows = nodes.map((one) => [
    one.id ?? one.url,
    one.outcome,
    one.error ?? one.appliedSnapshotId ?? '',
  ]);
  printResult(formatTable(rows));
}
