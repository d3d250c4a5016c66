// What users of the first release already have, run unchanged against the new nodes.
import assert from 'node:assert/strict';
import { PATIENCE_MS, waitFor } from '../../soak/waiting.mjs';
import { useNode } from '../install/use-package.mjs';
import { succeed } from './first-release.mjs';

const firstCommand = ({ stage, first }, line) =>
  succeed(stage, process.execPath, [first.cli, ...line.split(' ')]);

async function useClient({ stage, first, cluster }) {
  const { BylawClient, PolicyBlockedError } = await first.load('./client');
  const client = new BylawClient({ url: cluster.serving[0].url, apiKey: stage.token });
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const ask = client.guard(async (input) => ({ output: `Re: ${input}`, cost: 0.1 }));
  assert.equal(await ask('Hello'), 'Re: Hello');
  await assert.rejects(client.enforce({ tools: ['shell'] }), PolicyBlockedError);

  const { id, approval } = await client.decide({ tools: ['wire'] });
  await client.approvals.reject(approval.id, { comment: 'Too much' });
  assert.equal((await client.approvals.wait(approval.id, { signal })).status, 'rejected');
  const run = await client.moderate({ content: 'Thank you', chain: 'comments' }, { signal });
  assert.equal(run.result, 'success');
  const address = { namespace: 'soak', tenant: 'acme', provider: 'log', actionType: 'plain' };
  await client.dispatch({ ...address, id: 'from-client', payload: { text: 'Hello' } });
  assert.equal((await client.dispatches.get('from-client')).delivery.status, 'sent');

  const filter = { outcome: 'require_approval', tail: 20, signal };
  for await (const { entityId } of client.stream('decisions', filter)) if (entityId === id) return;
  assert.fail('the stream ended without the decision');
}

async function useAlertLogger({ stage, first, cluster, services }) {
  const { createAlertLogger } = await first.load('./alerts');
  const service = 'first-logger';
  const options = { url: cluster.serving[1].url, apiKey: stage.token, service };
  const logger = await createAlertLogger(options);
  logger.error('Charge failed', new Error('card declined'), { fields: { order: 17 } });
  const status = await logger.flush({ timeoutMs: PATIENCE_MS });
  await logger.close();
  assert.deepEqual(status, { buffered: 0, dropped: 0 });
  const sent = await waitFor(() =>
    services.received.find(({ body }) => body.alert?.service === service),
  );
  assert.match(sent?.body.alert.message ?? 'no message came', /card declined/);
}

/** Its node has a schema of its own, which is also what a new database looks like. */
async function useStarter(parts) {
  const { stage, freshDatabaseUrl } = parts;
  await firstCommand(parts, 'init starter');
  await succeed(stage, 'bylaw', ['lint', 'starter']);
  assert.match(await succeed(stage, 'bylaw', ['test', 'starter']), /\b12 passed/);
  const signing = (name) => `publish starter --registry ${name} --key release.key`;
  const id = await firstCommand(parts, signing('starter-registry'));
  assert.equal(await succeed(stage, 'bylaw', signing('other-registry').split(' ')), id);

  const flags = '--registry starter-registry --trust release.pub --data starter-data'.split(' ');
  const node = await stage.startNode(flags, { BYLAW_DATABASE: freshDatabaseUrl });
  await waitFor(async () => (await fetch(`${node.url}/readyz`)).ok);
  await useNode(node.url, stage.token);
  node.child.kill();
  await node.ended;
}

const PROGRAMS = {
  client: useClient,
  'alert logger': useAlertLogger,
  'starter project': useStarter,
};

/** Resolves to `{name, failure}` for each. */
export async function useFirstPrograms(parts) {
  const outcomes = [];
  for (const [name, use] of Object.entries(PROGRAMS)) {
    const failure = await use(parts).then(
      () => undefined,
      (error) => error.stack,
    );
    outcomes.push({ name, failure });
  }
  return outcomes;
}
