import { expect, test } from 'vitest';
import { obtainCommit } from '../../src/github-action/git.ts';
import { Inputs } from '../../src/github-action/inputs.ts';
import { git, startOrigin } from '../support/action.ts';
import { serveOnLoopback } from '../support/loopback.ts';

test('a fetch sends the token once, and only to the host of GitHub', async () => {
  const seen = [];
  const url = await serveOnLoopback((request, response) => {
    seen.push(request.headersDistinct.authorization);
    response.writeHead(404).end();
  });
  const { folder: dir } = startOrigin();
  git(dir, 'remote', 'add', 'origin', `${url}/acme/rules`);
  const inputs = new Inputs({ INPUT_TOKEN: 'secret' });
  const fetchAs = (GITHUB_SERVER_URL) =>
    obtainCommit({ dir, inputs, env: { PATH: process.env.PATH, GITHUB_SERVER_URL } }, 'main');

  await expect(fetchAs('https://github.example')).rejects.toThrow('cannot fetch the base main');
  git(dir, 'config', `http.${url}/.extraheader`, 'AUTHORIZATION: basic kept-by-checkout');
  await expect(fetchAs(url)).rejects.toThrow('cannot fetch the base main');
  expect(seen).toEqual([undefined, [`Basic ${btoa('x-access-token:secret')}`]]);
});
