import { provider, rule, startDispatching } from './delivery.ts';
import { apiKey } from './keys.ts';
import { exception, policy } from './project.ts';

const DAY = 86_400_000;
export const MARKUP = '<img src=x onerror=alert(1)><b>bot</b>';

const inDays = (days) => new Date(Date.now() + days * DAY).toISOString();

const documents = () => [
  apiKey('acme-audit', ['auditor'], { tenants: ['acme'] }),
  provider('out'),
  policy('cost-cap', { when: 'cost > 50.0' }),
  policy('budget', {
    check: { type: 'spend', limit: 10, window: '30d' },
    when: 'model == "large"',
  }),
  policy('no-shell', { when: '"shell" in tools', mode: 'shadow' }),
  policy('needs-team', { when: 'metadata.team == "x"', mode: 'shadow' }),
  policy('never', { when: 'agentId == "nobody"' }),
  rule('once', { type: 'deduplicate', window: '5m' }),
  rule('no-spam', 'block', { when: 'action.type == "spam"' }),
  exception('migration', ['cost-cap'], 'agentId == "migrator"', { expiresAt: inDays(3.5) }),
  exception('far-off', ['cost-cap'], 'agentId == "archive"', { expiresAt: inDays(60) }),
];

/** A node that started three days ago, and has counted calls of then and of the present. */
export async function startWithInsights(moreDocuments = []) {
  const time = { now: Date.now() - 3 * DAY };
  const node = await startDispatching([...documents(), ...moreDocuments], { time });
  const call = (orgId, agentId, cost, fields = {}) =>
    node.post('/v1/enforce', { orgId, agentId, cost, model: 'small', ...fields });
  const save = () => node.services.insights.backlog.save();
  await call('acme', 'support', 3);
  time.now = Date.now();
  await call('acme', 'support', 9, { model: 'large' });
  await call('acme', MARKUP, 1, { tools: ['shell'] });
  await call('acme', 'support', 99);
  await call('globex', 'support', 99);
  await call('globex', 'migrator', 60);
  await node.dispatch({ actionType: 'spam' });
  await node.dispatch({ dedupKey: 'same' });
  await node.dispatch({ dedupKey: 'same' });
  await save();
  return { ...node, call, save };
}
