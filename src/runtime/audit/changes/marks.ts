import type { Transaction } from '../../store/store.ts';

/**
 * Reads a mark (a named value in `audit_marks`) and locks it until the transaction ends. A new mark
 * is empty.
 */
export async function lockMark(tx: Transaction, name: string): Promise<string> {
  const { value } = await tx
    .insertInto('audit_marks')
    .values({ name, value: '' })
    .onConflict((conflict) => conflict.column('name').doUpdateSet({ name }))
    .returning('value')
    .executeTakeFirstOrThrow();
  return value;
}

export async function setMark(tx: Transaction, name: string, value: string): Promise<void> {
  await tx.updateTable('audit_marks').set({ value }).where('name', '=', name).execute();
}
