import type { Transaction } from './store.ts';

/** Has SQLite blank the pages that `work` frees. That costs writes, so other deletions do without. */
export async function overwritingDeleted<T>(tx: Transaction, work: () => Promise<T>): Promise<T> {
  if (tx.dialect !== 'sqlite') return work();
  await tx.run('pragma secure_delete = ON', []);
  try {
    return await work();
  } finally {
    await tx.run('pragma secure_delete = FAST', []);
  }
}
