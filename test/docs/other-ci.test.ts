import { join } from 'node:path';
import { expect, test } from 'vitest';
import { canaryRankOf } from '../../src/release/canary.ts';
import { apiKey, keyOf } from '../support/keys.ts';
import { codeBlocks } from '../support/markdown.ts';
import { eventually, startNode } from '../support/node.ts';
import { policy, policyTest, settings, toYaml, writeFiles } from '../support/project.ts';
import { statementIn, testRegistry } from '../support/registry.ts';
import { openShell } from '../support/shell.ts';

const IDS = Array.from({ length: 100 }, (_, at) => `web-${at}`);
const ONE_ON_EACH_SIDE = [true, false].map((side) =>
  IDS.find((id) => canaryRankOf(id) < 10 === side),
);

test('the script rolls back a bad canary, holds the next merge and promotes the revert', {
  timeout: 180_000,
}, async () => {
  const { folder, keyFile, trustFile, channelFile } = await testRegistry();
  const run = openShell();
  const root = await run('pwd');
  const [script] = codeBlocks('docs/release/other-ci.md');
  const merge = (name, ...documents) => {
    writeFiles({ [join('policies', `${name}.yaml`)]: toYaml(documents) }, root);
    return run(`git add . && git commit -m ${name}`);
  };
  const pipeline = (args, variables = '') =>
    run(`${variables} sh ${script.title} ${args}; echo "exit $?"`);
  const current = () => statementIn(channelFile());

  writeFiles({ [script.title]: script.text }, root);
  await run('git init -b main');
  const allowed = {
    name: 'allows a call',
    request: { agentId: 'web' },
    expect: { decision: 'allow' },
  };
  await merge('tests', policyTest('calls', [allowed]));
  await merge('base', settings({ audit: { decisions: 'off' } }), apiKey('ci', ['auditor']));
  await run(`bylaw publish --registry ${folder} --key ${keyFile}`);
  const follow = ['--registry', folder, '--trust', trustFile, '--poll', '100ms'];
  const nodes = await Promise.all(
    ONE_ON_EACH_SIDE.map((id) => startNode([...follow, '--node-id', id])),
  );
  await run(`export REGISTRY=${folder} KEY_FILE=${keyFile} TRUST_FILE=${trustFile}`);
  await run(`export BYLAW_TOKEN=${keyOf('ci')} NODES='${nodes.map(({ url }) => url).join(' ')}'`);
  const sendTraffic = async (sequence) => {
    for (const node of nodes) {
      await eventually(node.status).toMatchObject({ sequence });
      for (let sent = 0; sent < 100; sent++) await node.enforce({ agentId: 'ops' });
    }
  };

  await merge('bad', policy('bad', { when: 'agentId == "ops"' }));
  expect(await pipeline('check HEAD~1')).toMatch(/bad.*exit 0$/s);
  expect(await pipeline('release', 'WAIT=1ms')).toMatch(/^waiting after 0 decisions.*exit 1$/ms);
  await sendTraffic(2);
  expect(await pipeline('release')).toMatch(/exit 1$/);
  expect(current()).toMatchObject({
    sequence: 3,
    action: 'rollback',
    justification: 'unhealthy after 100 decisions. blocks rose from 0% to 100% (bad)',
  });

  await merge('other', policy('other', { when: 'agentId == "banned"' }));
  expect(await pipeline('release')).toMatch(/rolled back: Policy\/bad.*exit 1$/s);

  await run('git revert --no-edit HEAD~1');
  const [output] = await Promise.all([pipeline('release'), sendTraffic(4)]);
  expect(output).toMatch(/exit 0$/);
  expect(current()).toMatchObject({ sequence: 5, action: 'promote' });

  expect(await pipeline('release')).toMatch(/exit 0$/);
  expect(current().sequence).toBe(5);
});

test('the script fails for a risk until those very files are accepted', {
  timeout: 180_000,
}, async () => {
  const run = openShell();
  const root = await run('pwd');
  const [script] = codeBlocks('docs/release/other-ci.md');
  const commit = (name, text) => {
    writeFiles({ [join('policies', `${name}.yaml`)]: text }, root);
    return run(`git add . && git commit -m ${name}`);
  };
  const cap = (limit) => commit('cap', toYaml([policy('cap', { when: `cost > ${limit}` })]));
  const check = (base, accept = '') =>
    run(`ACCEPT=${accept} sh ${script.title} check ${base}; echo "exit $?"`);
  const allowed = { name: 'cheap', request: { cost: 0 }, expect: { decision: 'allow' } };

  writeFiles({ [script.title]: script.text }, root);
  await run('git init -b main');
  await commit('tests', toYaml([policyTest('calls', [allowed])]));
  await cap(1);
  await run('git branch topic');
  await commit('later', toYaml([policy('later', { when: 'cost > 9' })]));
  await run('git switch topic');
  expect(await check('main')).toMatch(/exit 0$/);
  expect(await check('absent')).not.toMatch(/exit 0$/);

  await cap(2);
  const [, accept] = /! Policy cap .*ACCEPT=(\w+)\nexit 1$/s.exec(await check('main'));
  expect(await check('main', accept)).toMatch(/exit 0$/);
  await cap(3);
  expect(await check('main', accept)).toMatch(/needs approval.*exit 1$/s);

  await commit('cap', 'kind: [');
  await cap(1);
  expect(await check('HEAD~1')).toMatch(/needs approval.*exit 1$/s);
});
