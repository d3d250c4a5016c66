import { OfflineEngine } from '../../engine/offline/offline.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { renderTestCase } from '../output/test-case.ts';
import type { ProvedChange } from '../proof/prove-change.ts';
import type { ProofExample } from '../proof/report.ts';
import { completeCase } from '../tests/complete-case.ts';
import { documentOf, isMoreThanProse, isOfProvedKind } from './proof-risks.ts';
import type { DiffExample, DiffProof, DocumentChange } from './report.ts';

/** The proof as a report has it: with a case for each example, and with what it leaves out. */
export async function toDiffProof(
  { proof, uncovered }: ProvedChange,
  changes: readonly DocumentChange[],
  head: Snapshot,
): Promise<DiffProof> {
  const edits = changes.filter(isMoreThanProse);
  const outside = [
    ...Array.from(uncovered, documentOf),
    ...edits.filter((edit) => !isOfProvedKind(edit)),
    ...edits
      .flatMap(({ change, readers = [] }) => (change === 'changed' ? readers : []))
      .filter((reader) => !isOfProvedKind(reader)),
  ];
  return {
    ...proof,
    examples: await withTestCases(proof.examples, head),
    notCovered: [...new Set(outside.map(({ kind, name }) => `${kind} ${name}`))].sort(),
  };
}

/** A case expects the new decision, so it passes on the project as it is. */
async function withTestCases(
  examples: readonly ProofExample[],
  head: Snapshot,
): Promise<DiffExample[]> {
  if (examples.length === 0) return [];
  const engine = await OfflineEngine.create(head);
  const uses = new Map<string, number>();
  const completed: DiffExample[] = [];
  for (const example of examples) {
    const { policies, before, after } = example;
    const title = `${policies[0] ?? 'a request'} goes from ${before} to ${after}`;
    const use = (uses.get(title) ?? 0) + 1;
    uses.set(title, use);
    const name = use > 1 ? `${title} ${use}` : title;
    const testCase = await completeCase({ ...example, name, decision: after }, head, engine);
    completed.push({ ...example, testCase: renderTestCase(testCase) });
  }
  return completed;
}
