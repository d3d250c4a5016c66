import type { Cell, Cells } from '../../engine/state/cells.ts';
import type { Store } from './store.ts';

const MAX_KEYS = 128;
const SELECT = 'select key_hash, value, expires_at from counters where key_hash in';

interface ReadBatch {
  readonly keys: string[];
  readonly cells: Promise<Map<string, Cell>>;
}

/**
 * Batches the cell reads of one turn of the event loop into one statement. It runs after the last
 * of them was requested, so no caller sees older data than it would by reading alone.
 */
export function batchedReads(store: Store): Cells['read'] {
  let open: ReadBatch | undefined;
  const startBatch = (): ReadBatch => {
    const keys: string[] = [];
    const cells = new Promise((resolve) => setImmediate(resolve)).then(() => {
      if (open?.keys === keys) open = undefined;
      return readCells(store, keys);
    });
    return { keys, cells };
  };
  return async (keyHash, now) => {
    if (!open || open.keys.length >= MAX_KEYS) open = startBatch();
    open.keys.push(keyHash);
    const cell = (await open.cells).get(keyHash);
    return cell && cell.expiresAt > now ? cell : undefined;
  };
}

async function readCells(store: Store, keys: string[]): Promise<Map<string, Cell>> {
  // Padded to a power of two, so that SQLite needs only a few prepared statements.
  const count = 2 ** Math.ceil(Math.log2(keys.length));
  const padded = keys.concat(Array(count - keys.length).fill(''));
  type Row = { key_hash: string; value: string; expires_at: number };
  const { rows } = await store.run<Row>(`${SELECT} (?${',?'.repeat(count - 1)})`, padded);
  return new Map(
    rows.map((row) => [row.key_hash, { value: row.value, expiresAt: row.expires_at }]),
  );
}
