import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readSigningKey, writeKeyPair } from '../../src/release/keys.ts';
import { openRegistry } from '../../src/release/open-registry.ts';
import { publishSnapshot } from '../../src/release/publish.ts';
import { channelPath, historyPath, snapshotPath } from '../../src/release/registry.ts';
import { RegistrySource } from '../../src/runtime/snapshots/registry-source.ts';
import { policy, scratchFolder, snapshotOf } from './project.ts';

/** A new key pair on disk: `{keyFile, trustFile, key}`. */
export async function keyPair() {
  const files = await writeKeyPair(join(scratchFolder(), 'release'));
  const key = await readSigningKey(files.privateKeyFile);
  return { keyFile: files.privateKeyFile, trustFile: files.publicKeyFile, key };
}

/** A snapshot whose one policy, `name`, blocks everything. */
export function snapshotNamed(name) {
  return snapshotOf([policy(name)]);
}

/** A key pair and a registry folder, which the first `publish(snapshot)` makes. */
export async function testRegistry() {
  const folder = join(scratchFolder(), 'registry');
  const pair = await keyPair();
  const registry = openRegistry(folder);
  const provenance = { commit: null, dirty: false, actor: 'ci' };
  const defaults = { registry, provenance, key: pair.key, channel: 'production' };
  return {
    ...pair,
    folder,
    registry,
    publish: (snapshot, request = {}) => publishSnapshot({ ...defaults, snapshot, ...request }),
    channelFile: (channel = 'production') => join(folder, channelPath(channel)),
    historyFile: (sequence) => join(folder, historyPath('production', sequence)),
    snapshotFile: (id) => join(folder, snapshotPath(id)),
  };
}

/** The statement in a release file, read without the product's code. */
export function statementIn(file) {
  const { payload } = JSON.parse(readFileSync(file, 'utf8'));
  return JSON.parse(Buffer.from(payload, 'base64').toString());
}

/** Flips one bit in the middle of a file. */
export function changeOneByte(file) {
  const bytes = readFileSync(file);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(file, bytes);
}

/** A working folder for a node, with the saved copy that an earlier run would have left in it. */
export async function folderWithSavedCopy({ folder, trustFile }) {
  const cwd = scratchFolder();
  const node = { channel: 'production', nodeId: 'earlier', dataFolder: join(cwd, '.bylaw') };
  await new RegistrySource({
    ...node,
    registry: folder,
    trustFiles: [trustFile],
    pollMs: 1,
  }).sync();
  return cwd;
}
