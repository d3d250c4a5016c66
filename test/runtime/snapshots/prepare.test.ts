import { expect, onTestFinished, test } from 'vitest';
import { DOCUMENT_SCHEMAS } from '../../../src/model/schema/documents.ts';
import { secretField } from '../../../src/model/schema/secret.ts';
import {
  EncryptionKeys,
  generateEncryptionKey,
} from '../../../src/runtime/outbound/encryption-keys.ts';
import { encryptSecret, SecretResolver } from '../../../src/runtime/outbound/secrets.ts';
import { createPrepare } from '../../../src/runtime/snapshots/prepare.ts';
import { ProjectSource } from '../../../src/runtime/snapshots/project-source.ts';
import { RegistrySource } from '../../../src/runtime/snapshots/registry-source.ts';
import { scratchFolder, settings, snapshotOf, writeProject } from '../../support/project.ts';
import { snapshotNamed, testRegistry } from '../../support/registry.ts';

const environment = { BYLAW_ENCRYPTION_KEY: generateEncryptionKey() };
const encrypted = encryptSecret('hunter2', new EncryptionKeys(environment, 'secret'));
const needsSecret = [settings({ description: encrypted })];
const withKey = createPrepare({ secrets: new SecretResolver(environment) });
const CAUSE = 'description of Settings "settings": cannot decrypt the secret';

/** Makes a secret field of one that takes any text, for the running test. */
function makeDescriptionSecret() {
  const { Settings } = DOCUMENT_SCHEMAS;
  DOCUMENT_SCHEMAS.Settings = { properties: { description: secretField('A secret.') } };
  onTestFinished(() => {
    DOCUMENT_SCHEMAS.Settings = Settings;
  });
}

test('a release whose secret cannot be resolved is neither saved nor applied', async () => {
  makeDescriptionSecret();
  const { folder, trustFile, publish } = await testRegistry();
  const [dataFolder, events] = [scratchFolder(), []];
  const synced = async (options) => {
    const source = new RegistrySource({
      registry: folder,
      trustFiles: [trustFile],
      channel: 'production',
      nodeId: 'node',
      dataFolder,
      pollMs: 1000,
      ...options,
    });
    await source.sync();
    return source;
  };
  await publish(await snapshotNamed('first'));
  const source = await synced({ onEvent: ({ type }) => events.push(type) });
  await publish(await snapshotOf(needsSecret));
  await source.sync();
  expect(events).toEqual(['applied', 'refused']);
  expect(source.status()).toMatchObject({
    sequence: 1,
    lastSyncError: expect.stringContaining(CAUSE),
  });
  expect((await synced({ registry: scratchFolder() })).status().sequence).toBe(1);

  for (const registry of [folder, scratchFolder()]) {
    const { engine } = await synced({ registry, prepare: withKey });
    expect(engine.secrets.get(encrypted).reveal()).toBe('hunter2');
  }
});

test('a project is served only when its secrets resolve and every check passes', async () => {
  makeDescriptionSecret();
  const dir = writeProject(needsSecret);
  const synced = async (prepare) => {
    const source = new ProjectSource({ dir, nodeId: 'node', prepare });
    await source.sync();
    return [source.engine?.secrets.get(encrypted).reveal(), source.status().lastSyncError];
  };
  const refuse = ({ content }) => {
    throw new Error(`not ${content.settings.name}`);
  };
  expect(await synced(withKey)).toEqual(['hunter2', null]);
  expect(await synced(createPrepare())).toEqual([undefined, expect.stringContaining(CAUSE)]);
  expect(await synced(createPrepare({ checks: [refuse] }))).toEqual([undefined, 'not settings']);
});
