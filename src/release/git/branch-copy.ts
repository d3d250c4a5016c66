import { formatBytes } from '../../base/spelling.ts';
import { LIMITS } from '../../model/limits.ts';
import type { RemoteOptions } from '../remote.ts';
import type { GitAddress } from './address.ts';
import { makeCacheFolder, markInUse, packedBytes, removeCacheFolder } from './cache-folder.ts';
import { type GitCall, runGit } from './command.ts';

export interface StoredFile {
  readonly id: string;
  readonly size: number;
}

export interface CopyOptions extends RemoteOptions {
  readonly cacheBytes?: number;
}

const FETCHED = 'refs/bylaw/fetched';
const PROPOSED = 'refs/bylaw/proposed';
const TREE_ENTRY = /^100\d{3} blob (\w+) +(\d+)\t(.+)$/s;
/** Each fetch adds a pack, and starting again is the cheapest way to drop them. */
const MOST_FETCHES = 20;
const SIZE_CHECK_MS = 200;

function importData(bytes: Uint8Array): Uint8Array[] {
  return [Buffer.from(`data ${bytes.length}\n`), bytes, Buffer.from('\n')];
}

/**
 * The tip of one branch in a private bare repository. There is no work tree and no index, so no
 * filter, attribute or line-end setting ever sees the bytes.
 */
export class BranchCopy {
  /** Undefined while the branch does not exist. */
  tip: string | undefined;
  files: ReadonlyMap<string, StoredFile> = new Map();
  readonly #call: GitCall & CopyOptions;
  readonly #ref: string;
  #fetches = 0;

  private constructor(call: GitCall & CopyOptions, branch: string) {
    this.#call = call;
    this.#ref = `refs/heads/${branch}`;
  }

  static async create({ remote, branch }: GitAddress, options: CopyOptions): Promise<BranchCopy> {
    const copy = new BranchCopy({ ...options, remote, folder: await makeCacheFolder() }, branch);
    try {
      await copy.#git(['init', '--bare', '--object-format=sha1']);
      return copy;
    } catch (error) {
      await copy.remove();
      throw error;
    }
  }

  get isWornOut(): boolean {
    return this.#fetches >= MOST_FETCHES;
  }

  remove(): Promise<void> {
    return removeCacheFolder(this.#call.folder);
  }

  markInUse(): Promise<void> {
    return markInUse(this.#call.folder);
  }

  async isSound(): Promise<boolean> {
    return Boolean(await this.#git(['rev-parse', '--git-dir']).catch(() => ''));
  }

  /** Costs one small request, and changes nothing here. */
  async remoteTip(): Promise<string | undefined> {
    const { remote, timeoutMs = LIMITS.registryPollMs } = this.#call;
    const refs = await this.#git(['ls-remote', '--heads', '--', remote, this.#ref], { timeoutMs });
    const line = refs.split('\n').find((one) => one.endsWith(`\t${this.#ref}`));
    return line?.split('\t')[0];
  }

  async moveTo(tip: string | undefined): Promise<void> {
    if (tip === this.tip) return;
    const files = new Map<string, StoredFile>();
    const fetched = tip && (await this.#fetch());
    const listing = fetched ? await this.#git(['ls-tree', '-r', '-l', '-z', fetched]) : '';
    for (const entry of listing.split('\0')) {
      const [, id, size, path] = TREE_ENTRY.exec(entry) ?? [];
      if (id && path) files.set(path, { id, size: Number(size) });
    }
    this.tip = fetched;
    this.files = files;
  }

  read({ id }: StoredFile): Promise<Buffer> {
    return runGit(this.#call, ['cat-file', 'blob', id]);
  }

  /** Makes one commit on top of the tip, or with no parent on a new branch. */
  async commit(files: ReadonlyMap<string, Uint8Array>, message: string): Promise<void> {
    const seconds = Math.floor((this.#call.clock ?? Date.now)() / 1000);
    const input = Buffer.concat([
      Buffer.from(`commit ${PROPOSED}\ncommitter Bylaw <bylaw@invalid> ${seconds} +0000\n`),
      ...importData(Buffer.from(message)),
      Buffer.from(this.tip ? `from ${this.tip}\n` : ''),
      ...[...files].flatMap(([path, bytes]) => [
        Buffer.from(`M 100644 inline ${path}\n`),
        ...importData(bytes),
      ]),
      Buffer.from('done\n'),
    ]);
    // This forces only the private ref, which may hold a commit that lost a race.
    await this.#git(['fast-import', '--force', '--done'], { input });
  }

  async push(): Promise<void> {
    await this.#git(['push', '--no-verify', '--', this.#call.remote, `${PROPOSED}:${this.#ref}`]);
  }

  async #fetch(): Promise<string> {
    const { folder, remote, cacheBytes = LIMITS.gitCacheBytes } = this.#call;
    const controller = new AbortController();
    const checkSize = async (): Promise<void> => {
      if ((await packedBytes(folder)) <= cacheBytes) return;
      controller.abort(`the branch is larger than the limit of ${formatBytes(cacheBytes)}`);
    };
    const watch = setInterval(checkSize, SIZE_CHECK_MS);
    const flags = ['--depth=1', '--no-tags', '--no-recurse-submodules'];
    this.#fetches++;
    await this.#git(['fetch', ...flags, '--', remote, `+${this.#ref}:${FETCHED}`], {
      controller,
    }).finally(() => clearInterval(watch));
    await checkSize();
    if (controller.signal.aborted) throw new Error(controller.signal.reason);
    return (await this.#git(['rev-parse', '--verify', FETCHED])).trim();
  }

  async #git(args: string[], extra: Partial<GitCall> = {}): Promise<string> {
    return (await runGit({ ...this.#call, ...extra }, args)).toString();
  }
}
