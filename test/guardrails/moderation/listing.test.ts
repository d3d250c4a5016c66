import { describe, expect, test } from 'vitest';
import { DATABASES, databaseUrlFor } from '../../support/databases.ts';
import { apiKey, withKey } from '../../support/keys.ts';
import { chain, onWord } from '../../support/moderation.ts';
import { eventually } from '../../support/node.ts';
import { startServer } from '../../support/server.ts';

const DOCUMENTS = [
  onWord('odd', { action: 'require_approval' }),
  onWord('spam'),
  chain('posts', ['odd', 'spam']),
  chain('mail', ['spam']),
  apiKey('acme', ['client'], { tenants: ['acme'] }),
];

describe.each(DATABASES)('on %s', (kind) => {
  test('runs are listed by status, chain, tag and tenant, and keep their place', async () => {
    let now = Date.now();
    const database = await databaseUrlFor(kind);
    const node = await startServer(DOCUMENTS, { database, clock: () => now });
    const runs = [];
    for (const request of [
      { content: 'odd', chain: 'posts', tags: ['a'], orgId: 'acme' },
      { content: 'spam', chain: 'mail', tags: ['a', 'b'], orgId: 'globex' },
      { content: 'fine', chain: 'posts', tags: ['ab'], orgId: 'acme' },
      { content: 'odd', policies: ['odd'] },
    ]) {
      now += 1000;
      runs.push((await node.post('/v1/moderations?wait=true', request)).body);
    }
    const { db } = node.services.store;
    // As an earlier release stored them.
    const earlier = [runs[0].id, runs[2].id];
    await db
      .updateTable('moderations')
      .set({ created_at: null })
      .where('id', 'in', earlier)
      .execute();
    async function listed(query, options?) {
      const found = [];
      for (let cursor = ''; ; ) {
        const { body } = await node.get(`/v1/moderations?limit=1&${query}${cursor}`, options);
        expect(body.items.length).toBeLessThan(2);
        found.push(...body.items.map(({ id }) => runs.findIndex((run) => run.id === id)));
        if (body.next === null) return found.join(' ');
        cursor = `&cursor=${body.next}`;
      }
    }

    expect((await node.get('/v1/moderations')).body).toEqual({
      items: runs.toReversed(),
      next: null,
    });
    expect(await listed('status=paused')).toBe('3 0');
    expect(await listed('chain=posts')).toBe('2 0');
    expect(await listed('tag=a')).toBe('1 0');
    expect(await listed('tag=a&status=completed&chain=mail&tenant=globex')).toBe('1');
    expect(await listed('tag=none')).toBe('');
    expect(await listed('', withKey('acme'))).toBe('2 0');
    expect((await node.get('/v1/moderations?tenant=globex', withKey('acme'))).status).toBe(403);
    for (const query of ['cursor=x', 'status=done']) {
      expect((await node.get(`/v1/moderations?${query}`)).body.error.code).toBe('VALIDATION_ERROR');
    }

    now += 1000;
    await node.post(`/v1/approvals/${runs[0].policies[0].review.id}/approve`, {});
    await eventually(() => listed('status=completed')).toBe('2 1 0');
  });
});
