import { expect, test } from 'vitest';
import { BUDGET, modelProxy } from '../../support/model-provider.ts';

const proxy = modelProxy();

test("the model proxy's calls cost what their budget says, and nothing if the provider fails", async () => {
  await proxy.use([BUDGET]);
  await proxy.send('chat');
  proxy.provider.handle = (response) => response.writeHead(500).end('{}');
  await proxy.send('chat');
  const { body } = await proxy.node.get('/v1/insights/spend');
  const spent = { cost: await proxy.spent(), calls: 1 };
  expect(body).toMatchObject({
    totals: spent,
    byAgent: [{ name: 'agent', ...spent }],
    byModel: [{ name: 'small-1', ...spent }],
    byTenant: [{ name: 'acme', ...spent }],
  });
});
