import { rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { listIfPresent, readIfPresent } from '../base/bounded-read.ts';
import {
  createFileOnce,
  flushFolder,
  makeFolder,
  replaceFile,
  temporaryPath,
  writeNewFile,
} from '../base/durable-files.ts';
import { BylawError, describeSystemError, fileError, systemCodeOf } from '../base/errors.ts';
import { LIMITS } from '../model/limits.ts';
import type { Snapshot } from '../model/snapshot/snapshot.ts';
import {
  channelPath,
  historyFolder,
  historyPath,
  type Registry,
  sequencesAmong,
  snapshotPath,
} from './registry.ts';
import type { Release } from './release.ts';

const STAGED_FILE = /^\.(\d+)\.json\.[0-9a-f]+\.staged$/;

/** Takes no lock, so a publisher that dies blocks no other. */
export class FolderRegistry implements Registry {
  readonly location: string;

  constructor(folder: string) {
    this.location = folder;
  }

  async read(path: string, limit: number): Promise<Buffer | undefined> {
    const bytes = await readIfPresent(this.#fullPath(path), limit);
    if (bytes) return bytes;
    await stat(this.location).catch((cause: unknown) => {
      const message = `cannot read the registry ${this.location}: ${describeSystemError(cause)}`;
      throw new BylawError('REGISTRY_ERROR', message, { cause });
    });
    return undefined;
  }

  async sequences(channel: string): Promise<number[]> {
    return sequencesAmong(await listIfPresent(this.#fullPath(historyFolder(channel))));
  }

  create(): Promise<void> {
    return makeFolder(this.location);
  }

  async write({ statement, bytes }: Release, snapshot: Snapshot): Promise<boolean> {
    const stored = snapshotPath(snapshot.id);
    // What is there already may come from a publisher that died before flushing its name.
    if (await this.#hasContent(stored, snapshot.bytes))
      await flushFolder(dirname(this.#fullPath(stored)));
    else await replaceFile(this.#fullPath(stored), snapshot.bytes);
    const entry = historyPath(statement.channel, statement.sequence);
    const claimed =
      (await this.#hasContent(entry, bytes)) ||
      (await createFileOnce(this.#fullPath(entry), bytes));
    if (!claimed) return false;
    await this.#advance(statement.channel);
    await flushFolder(dirname(this.#fullPath(channelPath(statement.channel))));
    return true;
  }

  #fullPath(path: string): string {
    return join(this.location, path);
  }

  async #hasContent(path: string, bytes: Uint8Array): Promise<boolean> {
    const present = await this.read(path, bytes.length).catch(() => undefined);
    return present?.equals(bytes) ?? false;
  }

  /** Copies the newest release to the channel file, whether or not its publisher is alive. */
  async #advance(channel: string): Promise<void> {
    let overtaken = 0;
    for (;;) {
      const newest = (await this.sequences(channel)).at(-1) ?? 0;
      const bytes = await this.read(historyPath(channel, newest), LIMITS.releaseBytes);
      if (!bytes || newest <= overtaken) {
        const message = `files in ${this.#fullPath(historyFolder(channel))} vanished while publishing`;
        throw new BylawError('REGISTRY_ERROR', message, { help: 'publish again' });
      }
      if (await this.#hasContent(channelPath(channel), bytes)) return;
      if (await this.#makeCurrent(channel, newest, bytes)) return;
      overtaken = newest;
    }
  }

  /**
   * The channel never steps back, even for a moment. A writer stages its copy and then looks for a
   * later release; the writer of a later one removes earlier staged copies before its own rename.
   * So a slow writer either sees the later release or finds its copy gone, and returns false.
   */
  async #makeCurrent(channel: string, sequence: number, bytes: Buffer): Promise<boolean> {
    const target = this.#fullPath(channelPath(channel));
    const staged = temporaryPath(this.#fullPath(historyPath(channel, sequence)), 'staged');
    try {
      await writeNewFile(staged, bytes);
      if ((await this.sequences(channel)).some((other) => other > sequence)) return false;
      await removeStagedBelow(sequence, dirname(staged));
      await rename(staged, target);
    } catch (error) {
      if (systemCodeOf(error) === 'ENOENT') return false;
      throw error instanceof BylawError ? error : fileError('write', target, error);
    } finally {
      await rm(staged, { force: true });
    }
    return true;
  }
}

async function removeStagedBelow(sequence: number, folder: string): Promise<void> {
  for (const name of await listIfPresent(folder)) {
    if (Number(STAGED_FILE.exec(name)?.[1]) < sequence) {
      await rm(join(folder, name), { force: true });
    }
  }
}
