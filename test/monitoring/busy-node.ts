import { databaseUrlFor } from '../support/databases.ts';
import { answering, hook, notification, rule, startService } from '../support/delivery.ts';
import { document } from '../support/dispatch.ts';
import { consumerOf, gatewayDocuments } from '../support/gateway.ts';
import { chain, onWord } from '../support/moderation.ts';
import { startOpenAi } from '../support/openai.ts';
import { policy } from '../support/project.ts';
import { startServer } from '../support/server.ts';
import { asking, CALLING_OUT, llmValidator } from '../support/validators.ts';
import { step, workflow } from '../support/workflows.ts';

/** A node on PostgreSQL, and `work`, which uses once each feature that has a panel or an alert. */
export async function startBusyNode() {
  const judge = await startOpenAi(() => ({ decision: 'allow', reason: 'fine', confidence: 1 }));
  const service = await startService((response, { text }) =>
    answering(JSON.parse(text || '{}').status ?? 200)(response),
  );
  const faulty = { type: 'expression', expression: 'metadata.absent == 1' };
  const node = await startServer(
    [
      policy('costly', { when: 'cost > 1.0', action: 'require_approval' }),
      policy('broken', { check: faulty, failureMode: 'fail_open' }),
      policy('draft', { check: faulty, mode: 'shadow' }),
      llmValidator('judge', `${judge.url}/v1`, { prices: { input: 1, output: 2 } }),
      asking('judge', { when: 'input != ""' }),
      onWord('spam'),
      chain('posts', ['spam'], { when: true }),
      hook('out', service),
      workflow('main', [step('only', { provider: 'out' })]),
      rule('start', { type: 'workflow', workflow: 'main' }, { when: 'action.type == "flow"' }),
      ...gatewayDocuments(service.url, {
        plan: { quota: { limit: 1, window: '1d' } },
        set: { audit: {} },
      }),
      document('Quota', 'small', { tenant: 'globex', limit: 1, window: 'day' }),
    ],
    { ...CALLING_OUT, database: await databaseUrlFor('postgres') },
  );
  const job = { id: 'j', type: 't', queue: 'mail', payload: '{}', run_at: 1, attempts: 0 };
  await node.services.store.db.insertInto('jobs').values(job).execute();
  async function work() {
    await node.enforce({ cost: 0, input: 'hello' });
    const { approval } = (await node.enforce({ cost: 2, input: '' })).body;
    await node.post(`/v1/approvals/${approval.id}/approve`, {});
    await node.post('/v1/moderations?wait=true', { content: 'spam' });
    for (const _ of [1, 2]) await consumerOf(node.url).send('/v1/orders');
    for (const fields of [
      { actionType: 'flow' },
      { tenant: 'globex' },
      { tenant: 'globex' },
      { payload: { status: 400 } },
      { payload: { status: 503 } },
    ]) {
      await node.post('/v1/dispatch', notification(fields));
    }
  }
  return { node, work };
}
