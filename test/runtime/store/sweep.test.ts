import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { hashOfTenant } from '../../../src/model/access/tenant-hash.ts';
import { sweepTable } from '../../../src/runtime/store/sweep.ts';
import { DATABASES, testStore } from '../../support/databases.ts';

test.each(DATABASES)(
  'a sweep goes on past one batch, and leaves what is young or held, on %s',
  async (kind) => {
    const store = await testStore(kind);
    const row = (id, tenant, ended_at) => ({
      id,
      tenant_hash: hashOfTenant(tenant),
      ended_at,
      answer: '',
    });
    const old = Array.from({ length: 450 }, (_, at) => row(`old-${at}`, 'acme', 1));
    old[0].tenant_hash = '';
    const kept = [row('held', 'globex', 1), row('open', 'acme', null), row('young', 'acme', 9)];
    await store.db
      .insertInto('dispatches')
      .values([...kept, ...old])
      .execute();
    const leftBy = async (content) => {
      const { signal } = new AbortController();
      await sweepTable({ store, content, signal }, 'dispatches', sql`ended_at <= ${5}`);
      const rows = await store.db.selectFrom('dispatches').select('id').orderBy('id').execute();
      return rows.map(({ id }) => id);
    };
    const holding = (tenant) => ({ settings: {}, retentions: [{ hold: true, tenant }] });
    expect(await leftBy(undefined)).toHaveLength(453);
    expect(await leftBy(holding(undefined))).toHaveLength(453);
    expect(await leftBy(holding('globex'))).toEqual(['held', 'open', 'young']);
  },
  30_000,
);
