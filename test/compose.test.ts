import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { REPOSITORY } from './support/cli.ts';
import { databaseUrlFor } from './support/databases.ts';
import { ADMIN_TOKEN } from './support/http.ts';
import { inTime, startNode } from './support/node.ts';
import { scratchFolder } from './support/project.ts';
import { snapshotNamed, testRegistry } from './support/registry.ts';

const read = (file) => readFileSync(join(REPOSITORY, file), 'utf8');
const { services } = parse(read('compose.yaml'), { merge: true });
const imageSettings = Object.fromEntries(
  /^ENV (.*)$/m
    .exec(read('Dockerfile'))[1]
    .split(' ')
    .map((setting) => setting.split('=')),
);

/** A service's variables, with each path in the container replaced by what is mounted there. */
function settingsOf({ environment, volumes }, host) {
  const mounts = new Map(volumes.map((volume) => volume.split(':', 2).reverse()));
  const settings = Object.entries({ ...imageSettings, ...environment }).map(([name, value]) => {
    if (!value.startsWith('/')) return [name, value];
    expect([...mounts.keys()]).toContain(value);
    return [name, join(host, mounts.get(value))];
  });
  return Object.fromEntries(settings);
}

test('the nodes of compose.yaml follow its registry and share its database', async () => {
  const host = scratchFolder();
  const registry = await testRegistry();
  await registry.publish(await snapshotNamed('all'));
  cpSync(registry.folder, join(host, '.bylaw/registry'), { recursive: true });
  cpSync(registry.trustFile, join(host, '.bylaw/release.pub'));
  const onThisMachine = {
    BYLAW_HOST: '127.0.0.1',
    BYLAW_PORT: '0',
    BYLAW_ADMIN_TOKEN: ADMIN_TOKEN,
    BYLAW_DATABASE: await databaseUrlFor('postgres'),
  };

  const [node] = await Promise.all(
    ['node-a', 'node-b'].map((name) => {
      const settings = settingsOf(services[name], host);
      expect(Object.keys(settings)).toEqual(expect.arrayContaining(Object.keys(onThisMachine)));
      return startNode([], { env: { ...settings, ...onThisMachine } });
    }),
  );

  await inTime(async () => (await node.get('/v1/fleet')).body.items).toMatchObject([
    { id: 'node-a', sequence: 1 },
    { id: 'node-b', sequence: 1 },
  ]);
});
