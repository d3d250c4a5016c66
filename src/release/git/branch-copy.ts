import { devNull } from 'node:os';
import type { GitSetting } from '../../base/git/environment.ts';
import { type GitOptions, runGit, runGitForBytes } from '../../base/git/git.ts';
import { formatBytes } from '../../base/text.ts';
import { LIMITS } from '../../model/limits.ts';
import type { RemoteOptions } from '../remote.ts';
import type { GitAddress } from './address.ts';
import { makeCacheFolder, markInUse, packedBytes, removeCacheFolder } from './cache-folder.ts';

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
const MAX_FETCHES = 20;
const SIZE_CHECK_MS = 200;

/** The user's settings for reaching a host still apply; none may run hooks or add to a push. */
const SETTINGS: readonly GitSetting[] = [
  ['core.hooksPath', devNull],
  ['gc.auto', '0'],
  ['maintenance.auto', 'false'],
  ['fetch.unpackLimit', '1'],
  ['push.gpgSign', 'false'],
  ['push.followTags', 'false'],
  ['push.recurseSubmodules', 'no'],
  // Ends a transport process that has outlived its git.
  ['http.lowSpeedLimit', '100'],
  ['http.lowSpeedTime', '60'],
];

function gitOptionsFor(folder: string, remote: string, options: RemoteOptions): GitOptions {
  const { token, user, signal, timeoutMs = LIMITS.registryTransferMs } = options;
  return {
    cwd: folder,
    variables: {
      GIT_DIR: folder,
      GIT_TEMPLATE_DIR: '',
      GIT_ALLOW_PROTOCOL: `https:ssh:file${remote.startsWith('http:') ? ':http' : ''}`,
    },
    settings: SETTINGS,
    token: token ? { value: token, user, url: remote } : undefined,
    timeoutMs,
    signal,
  };
}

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
  readonly #folder: string;
  readonly #remote: string;
  readonly #ref: string;
  readonly #options: CopyOptions;
  readonly #gitOptions: GitOptions;
  #fetches = 0;

  private constructor(folder: string, { remote, branch }: GitAddress, options: CopyOptions) {
    this.#folder = folder;
    this.#remote = remote;
    this.#ref = `refs/heads/${branch}`;
    this.#options = options;
    this.#gitOptions = gitOptionsFor(folder, remote, options);
  }

  static async create(address: GitAddress, options: CopyOptions): Promise<BranchCopy> {
    const copy = new BranchCopy(await makeCacheFolder(), address, options);
    try {
      await copy.#git(['init', '--bare', '--object-format=sha1']);
      return copy;
    } catch (error) {
      await copy.remove();
      throw error;
    }
  }

  get isDueForRebuild(): boolean {
    return this.#fetches >= MAX_FETCHES;
  }

  remove(): Promise<void> {
    return removeCacheFolder(this.#folder);
  }

  markInUse(): Promise<void> {
    return markInUse(this.#folder);
  }

  async isIntact(): Promise<boolean> {
    return Boolean(await this.#git(['rev-parse', '--git-dir']).catch(() => ''));
  }

  /** Costs one small request, and changes nothing here. */
  async remoteTip(): Promise<string | undefined> {
    const { timeoutMs = LIMITS.registryPollMs } = this.#options;
    const args = ['ls-remote', '--heads', '--', this.#remote, this.#ref];
    const refs = await this.#git(args, { timeoutMs });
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
    return runGitForBytes(['cat-file', 'blob', id], {
      ...this.#gitOptions,
      maxOutputBytes: LIMITS.gitCacheBytes,
    });
  }

  /** Makes one commit on top of the tip, or with no parent on a new branch. */
  async commit(files: ReadonlyMap<string, Uint8Array>, message: string): Promise<void> {
    const seconds = Math.floor((this.#options.clock ?? Date.now)() / 1000);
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
    await this.#git(['push', '--no-verify', '--', this.#remote, `${PROPOSED}:${this.#ref}`]);
  }

  async #fetch(): Promise<string> {
    const { cacheBytes = LIMITS.gitCacheBytes } = this.#options;
    const controller = new AbortController();
    const checkSize = async (): Promise<void> => {
      if ((await packedBytes(this.#folder)) <= cacheBytes) return;
      controller.abort(`the branch is larger than the limit of ${formatBytes(cacheBytes)}`);
    };
    const watch = setInterval(checkSize, SIZE_CHECK_MS);
    const flags = ['--depth=1', '--no-tags', '--no-recurse-submodules'];
    this.#fetches++;
    await this.#git(['fetch', ...flags, '--', this.#remote, `+${this.#ref}:${FETCHED}`], {
      limitSignal: controller.signal,
    }).finally(() => clearInterval(watch));
    await checkSize();
    if (controller.signal.aborted) throw new Error(controller.signal.reason);
    return this.#git(['rev-parse', '--verify', FETCHED]);
  }

  #git(args: string[], extra: Partial<GitOptions> = {}): Promise<string> {
    return runGit(args, { ...this.#gitOptions, ...extra });
  }
}
