// A registry kept on a git branch. Publishers and nodes each fetch the branch's tip into a private
// bare repository, and read or commit there.

import { createHash } from 'node:crypto';
import { messageOf } from '../../base/errors.ts';
import { formatBytes } from '../../base/text.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import {
  channelPath,
  historyFolder,
  historyPath,
  isChannelPath,
  type Registry,
  sequencesAmong,
  snapshotPath,
} from '../registry.ts';
import type { Release } from '../release.ts';
import { RegistryError, TOKEN_VARIABLE, USER_VARIABLE } from '../remote.ts';
import type { GitAddress } from './address.ts';
import { BranchCopy, type CopyOptions } from './branch-copy.ts';

const MAX_PUSHES = 30;
/** The winner of a race may still hold the branch's lock, with the tip not yet moved. */
const LOCKED = /cannot lock ref|failed to (update ref|lock)/;
const DENIED = /could not read (Username|Password)|Authentication failed|not found|error: 40[13]/i;

function hasContent(copy: BranchCopy, path: string, bytes: Uint8Array): boolean {
  const id = createHash('sha1').update(`blob ${bytes.length}\0`).update(bytes).digest('hex');
  return copy.files.get(path)?.id === id;
}

function sequencesIn(copy: BranchCopy, channel: string): number[] {
  const prefix = `${historyFolder(channel)}/`;
  const paths = [...copy.files.keys()].filter((path) => path.startsWith(prefix));
  return sequencesAmong(paths.map((path) => path.slice(prefix.length)));
}

/** What the branch lacks. Undefined when another release has taken the sequence. */
function changesFor(
  copy: BranchCopy,
  { statement: { channel, sequence }, bytes }: Release,
  snapshot: Snapshot,
): Map<string, Uint8Array> | undefined {
  const entry = historyPath(channel, sequence);
  const newest = sequencesIn(copy, channel).at(-1) ?? 0;
  if (newest >= sequence && !hasContent(copy, entry, bytes)) return undefined;
  const wanted: [string, Uint8Array][] = [
    [snapshotPath(snapshot.id), snapshot.bytes],
    [entry, bytes],
  ];
  if (newest <= sequence) wanted.push([channelPath(channel), bytes]);
  return new Map(wanted.filter(([path, content]) => !hasContent(copy, path, content)));
}

/** A registry on a branch. A release is one commit, so readers see all of it or none. */
export class GitRegistry implements Registry {
  readonly location: string;
  readonly #address: GitAddress;
  readonly #options: CopyOptions;
  #copy: BranchCopy | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(address: GitAddress, options: CopyOptions) {
    this.location = `git+${address.remote}#${address.branch}`;
    this.#address = address;
    this.#options = options;
  }

  /** Reading a channel file asks the remote; the files that it names come from the same commit. */
  read(path: string, limit: number): Promise<Buffer | undefined> {
    return this.#enqueue('read', async () => {
      const known = !isChannelPath(path) && this.#copy?.files.has(path) ? this.#copy : undefined;
      const copy = known ?? (await this.#refresh());
      const file = copy.files.get(path);
      if (!file) return undefined;
      if (file.size > limit) {
        throw new Error(`${path} is larger than the limit of ${formatBytes(limit)}`);
      }
      return copy.read(file).catch(async () => {
        await this.#discard();
        return (await this.#refresh()).read(file);
      });
    });
  }

  sequences(channel: string): Promise<number[]> {
    return this.#enqueue('read', async () => sequencesIn(await this.#refresh(), channel));
  }

  /** The first release makes the branch, since git has no empty ones. */
  async create(): Promise<void> {}

  write(release: Release, snapshot: Snapshot): Promise<boolean> {
    return this.#enqueue('write to', () => this.#write(release, snapshot));
  }

  /** After a failed push the branch tells what happened: it arrived, lost a race or was refused. */
  async #write(release: Release, snapshot: Snapshot): Promise<boolean> {
    const { channel, sequence, snapshotId } = release.statement;
    let failed: { tip: string | undefined; error: unknown } | undefined;
    for (let pushes = 0; ; pushes++) {
      const copy = await this.#refresh();
      const changes = changesFor(copy, release, snapshot);
      if (!changes?.size) return changes !== undefined;
      if (failed) {
        const isRace = failed.tip !== copy.tip || LOCKED.test(messageOf(failed.error));
        if (!isRace || pushes >= MAX_PUSHES) throw failed.error;
      }
      try {
        await copy.commit(changes, `Publish sequence ${sequence} to ${channel}\n\n${snapshotId}\n`);
        await copy.push();
        return true;
      } catch (error) {
        failed = { tip: copy.tip, error };
      }
    }
  }

  async #refresh(): Promise<BranchCopy> {
    await this.#copy?.markInUse().catch(() => this.#discard());
    const isNew = !this.#copy;
    this.#copy ??= await BranchCopy.create(this.#address, this.#options);
    const copy = this.#copy;
    const tip = await copy.remoteTip().catch(async (error: unknown) => {
      // An outage is no reason to download everything again.
      if (!(await copy.isIntact())) await this.#discard();
      throw error;
    });
    try {
      if (tip === copy.tip || !copy.isDueForRebuild) return await copy.moveTo(tip).then(() => copy);
    } catch (error) {
      await this.#discard();
      if (isNew) throw error;
    }
    await this.#discard();
    return this.#refresh();
  }

  async #discard(): Promise<void> {
    const copy = this.#copy;
    this.#copy = undefined;
    await copy?.remove();
  }

  #enqueue<Result>(verb: string, task: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(task).catch((error: unknown) => {
      const cause = messageOf(error);
      const help = `check the address, and that ${TOKEN_VARIABLE} may ${verb} the repository; if the host needs a user name with it, set ${USER_VARIABLE}`;
      throw new RegistryError(`cannot ${verb} the registry ${this.location}: ${cause}`, {
        help: DENIED.test(cause) ? help : undefined,
      });
    });
    this.#queue = result.catch(() => {});
    return result;
  }
}
