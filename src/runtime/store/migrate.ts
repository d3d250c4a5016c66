import type { Kysely } from 'kysely';
import { BylawError } from '../../base/errors.ts';
import type { Database, RunQuery } from './database.ts';
import { MIGRATIONS, type Migration } from './migrations/migrations.ts';
import { createQueryBuilder, type RunSql } from './query-layer.ts';

type Migrations = Readonly<Record<string, Migration>>;

const APPLIED = 'select name from migrations order by name';

const FIND_TABLE = {
  sqlite: "select 1 from sqlite_schema where name = 'migrations'",
  postgres: "select 1 where to_regclass('migrations') is not null",
};

/** Applies all that are missing, or none. */
export async function migrate(database: Database, migrations: Migrations): Promise<void> {
  if ((await findPending(database, database.query, migrations)).length === 0) return;
  await database.migration(async (query) => {
    const db = createQueryBuilder(database.dialect, query);
    await db.schema
      .createTable('migrations')
      .ifNotExists()
      .addColumn('name', 'text', (column) => column.primaryKey())
      .addColumn('applied_at', 'bigint', (column) => column.notNull())
      .execute();
    // Another process may have held the lock first.
    for (const [name, apply] of await findPending(database, query, migrations)) {
      await apply(db as Kysely<unknown>, database.dialect);
      await db.insertInto('migrations').values({ name, applied_at: Date.now() }).execute();
    }
  });
}

async function findPending(
  database: Database,
  query: RunQuery,
  migrations: Migrations,
): Promise<[string, Migration][]> {
  const hasTable = (await query(FIND_TABLE[database.dialect], [])).rows.length > 0;
  const rows = hasTable ? (await query(APPLIED, [])).rows : [];
  const applied = rows.map((row) => String(row.name));
  refuseUnknown(applied, migrations, database.name);
  return Object.entries(migrations).filter(([name]) => !applied.includes(name));
}

/** Throws STORE_TOO_NEW if a newer node has migrated the database since this one started. */
export async function refuseNewerDatabase(db: { readonly run: RunSql }): Promise<void> {
  const { rows } = await db.run<{ name: string }>(APPLIED, []);
  const applied = rows.map(({ name }) => name);
  refuseUnknown(applied, MIGRATIONS, 'the database');
}

export function isTooNew(error: unknown): error is BylawError {
  return error instanceof BylawError && error.code === 'STORE_TOO_NEW';
}

function refuseUnknown(applied: readonly string[], known: Migrations, database: string): void {
  const unknown = applied.find((name) => !Object.hasOwn(known, name));
  if (unknown === undefined) return;
  throw new BylawError(
    'STORE_TOO_NEW',
    `${database} was written by a newer version of Bylaw: it has the migration ${unknown}`,
    { help: 'upgrade Bylaw, or restore a backup from before the upgrade' },
  );
}
