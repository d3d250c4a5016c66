import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readSigningKey, type SigningKey, writeKeyPair } from '../../release/keys.ts';

/** The given key, or else the node's own, which is made at its first start. */
export async function loadCheckpointKey(
  dataFolder: string,
  file: string | undefined,
): Promise<SigningKey> {
  if (file !== undefined) return readSigningKey(file);
  const prefix = join(dataFolder, 'checkpoint');
  const path = `${prefix}.key`;
  if (!existsSync(path)) {
    await writeKeyPair(prefix).catch((error: unknown) => {
      // Another process on this folder may have been first.
      if (!existsSync(path)) throw error;
    });
  }
  return readSigningKey(path);
}
