import { provider, startDispatching } from './delivery.ts';
import { settings } from './project.ts';

export const failure = (fields = {}) => ({ level: 'critical', title: 'Payment failed', ...fields });

/** A node whose alerts go to a log. `notices()` runs what is due and gives every notice so far. */
export async function startAlerting({ alerts = {}, audit = {}, documents = [], ...options } = {}) {
  const project = [provider('out'), settings({ audit, alerts: { providers: ['out'], ...alerts } })];
  const node = await startDispatching([...project, ...documents], options);
  // Work in progress finishes first: a jump of the clock would end its lease, as a crash does.
  const pass = (ms = 0) => node.pass().then(() => node.pass(ms));
  return {
    ...node,
    report: (body, as = {}) => node.post('/v1/alerts', body, as),
    live: async (as = {}) => (await node.get('/v1/alerts', as)).body.items,
    pass,
    async notices(ms = 0) {
      await pass(ms);
      return node.lines().map(({ payload }) => payload.alert);
    },
  };
}
