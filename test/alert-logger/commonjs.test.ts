import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { cleanEnvironment, REPOSITORY } from '../support/cli.ts';
import { startSmtp } from '../support/smtp.ts';

async function run(flags, program) {
  const source = `(async () => { ${program} })().then((result) => console.log(JSON.stringify(result)))`;
  const options = { cwd: REPOSITORY, env: cleanEnvironment(), timeout: 50_000 };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    [...flags, '--eval', source],
    options,
  );
  return JSON.parse(stdout);
}

// Jest, too, cannot require an ES module.
test('the libraries work where only CommonJS can be required, beside their imported copies', async () => {
  const { smtp, mails } = await startSmtp();
  const mail = { name: 'mail', type: 'email', from: 'a@example.com', to: ['b@example.com'], smtp };
  const result = await run(
    ['--no-experimental-require-module'],
    `const options = ${JSON.stringify({ providers: [mail], allowNet: ['127.0.0.1'], aggregation: {} })};
    const logger = await require('bylaw/alerts').createAlertLogger(options);
    const hook = require('bylaw/nextjs').createOnRequestError(logger);
    await hook(new Error('no'), { method: 'GET', path: '/', headers: {} }, { routePath: '/cart' });
    await logger.close({ timeoutMs: 20000 });

    const differing = [];
    for (const name of ['bylaw/client', 'bylaw/alerts', 'bylaw/nestjs', 'bylaw/nextjs']) {
      const names = [require(name), await import(name)].map((one) => Object.keys(one).sort().join());
      if (names[0] !== names[1]) differing.push(name);
    }
    const [required, imported] = [require('bylaw/client'), await import('bylaw/client')];
    const denial = new required.ValidatorDeniedError({ violations: [], faults: [] });
    class Own extends imported.PolicyBlockedError {}
    const types = { ...imported, Own };
    const matching = (value) => Object.keys(types).filter((name) => types[name].prototype instanceof Error && value instanceof types[name]);
    return {
      differing,
      areCopies: required.NodeError !== imported.NodeError,
      matches: [denial, new Own(denial.decision), new required.NodeError('A', 'a'), null].map(matching),
      isOneToken: require('bylaw/nestjs').AlertLogger === (await import('bylaw/nestjs')).AlertLogger,
    };`,
  );
  expect(result).toEqual({
    differing: [],
    areCopies: true,
    matches: [
      ['PolicyBlockedError', 'ValidatorDeniedError'],
      ['PolicyBlockedError', 'Own'],
      ['NodeError'],
      [],
    ],
    isOneToken: true,
  });
  expect(mails.map(({ subject }) => subject)).toEqual([
    expect.stringContaining('GET /cart failed'),
  ]);
});

test('Node itself has one BylawClient, so it can be an injection token', async () => {
  const program =
    "return require('bylaw/client').BylawClient === (await import('bylaw/client')).BylawClient";
  expect(await run([], program)).toBe(true);
});
