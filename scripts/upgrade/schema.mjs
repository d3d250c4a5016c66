// Compares the upgraded database with a new one, which is a second schema on the same server.
import pg from 'pg';
import { waitFor } from '../../soak/waiting.mjs';

const PARTS = `
  select table_schema as schema, concat_ws(' ', table_name, column_name, data_type, is_nullable) as part
    from information_schema.columns
  union all
  select schemaname, replace(indexdef, schemaname || '.', '') from pg_indexes
    join pg_index on indexrelid = format('%I.%I', schemaname, indexname)::regclass where indisvalid`;

async function query(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

/** Resolves to the URL for a node. */
export async function createFreshSchema({ url }) {
  await query(url, 'create schema fresh');
  return `${url}?options=-csearch_path%3Dfresh`;
}

/** The columns and the usable indexes of each. It waits for indexes that a job has yet to build. */
export async function readSchemas({ url }) {
  let schemas;
  await waitFor(async () => {
    const rows = await query(url, PARTS);
    const partsOf = (name) => rows.filter(({ schema }) => schema === name).map(({ part }) => part);
    schemas = { upgraded: partsOf('public'), fresh: partsOf('fresh') };
    return schemas.upgraded.length >= schemas.fresh.length;
  }, 1000);
  return schemas;
}
