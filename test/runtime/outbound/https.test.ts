import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { HttpClient } from '../../../src/runtime/outbound/http-client.ts';
import { makeCertificate } from '../../support/certificate.ts';
import { cleanEnvironment, REPOSITORY } from '../../support/cli.ts';
import { LOOPBACK, sendJson } from '../../support/loopback.ts';

test('HTTPS needs a certificate that is trusted, and is for the name in the URL', async () => {
  const { file, tls } = makeCertificate();
  const paths = [];
  const server = createServer(tls, ({ url }, response) => {
    paths.push(url);
    sendJson(response, { decision: 'allow' });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const at = (host) => `https://${host}:${server.address().port}/${host}`;

  const client = new HttpClient({ allowNet: LOOPBACK });
  onTestFinished(() => client.close());
  await expect(client.call({ url: at('127.0.0.1'), timeoutMs: 20_000 })).rejects.toMatchObject({
    kind: 'connection',
    message: expect.stringMatching(/TLS.*SELF_SIGNED/),
  });
  expect(paths).toEqual([]);

  // Node reads the extra authority only when it starts.
  const script = `import { HttpClient } from './dist/runtime/outbound/http-client.js';
    const client = new HttpClient({ allowNet: ['127.0.0.1'] });
    for (const url of process.argv.slice(1)) {
      console.log(await client.call({ url, timeoutMs: 20_000 }).then(({ status }) => status, String));
    }
    await client.close();`;
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', script, at('127.0.0.1'), at('localhost')],
    { cwd: REPOSITORY, env: cleanEnvironment({ NODE_EXTRA_CA_CERTS: file }) },
  );
  expect(stdout).toMatch(/^200\n.*TLS.*ALTNAME/);
  expect(paths).toEqual(['/127.0.0.1']);
});
