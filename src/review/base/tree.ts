import type { Commit } from './commit.ts';

const MAX_LINKS = 40;
const TYPES = { '040000': 'folder', '120000': 'link', '160000': 'submodule' } as const;

export interface TreeEntry {
  readonly type: 'file' | 'folder' | 'link' | 'submodule';
  readonly id: string;
  readonly parent?: TreeEntry;
  readonly children?: Map<string, TreeEntry>;
}

/** A path that leads to something that the commit does not hold. */
export class UnreadablePath extends Error {}

/** The files of a commit, with symbolic links followed inside it and never on the disk. */
export class CommitTree {
  readonly root: TreeEntry = { type: 'folder', id: '', children: new Map() };
  readonly #commit: Commit;
  readonly #linkIds: string[] = [];
  #targets: Map<string, string> | undefined;

  constructor(commit: Commit, listing: string) {
    this.#commit = commit;
    const folders = new Map([['', this.root]]);
    for (const line of listing.split('\0').filter(Boolean)) {
      const tab = line.indexOf('\t');
      const [mode, , id = ''] = line.slice(0, tab).split(' ');
      const path = line.slice(tab + 1);
      const nameAt = path.lastIndexOf('/') + 1;
      const parent = folders.get(path.slice(0, nameAt));
      const type = TYPES[mode as keyof typeof TYPES] ?? 'file';
      const entry: TreeEntry = {
        type,
        id,
        parent,
        ...(type === 'folder' && { children: new Map() }),
      };
      parent?.children?.set(path.slice(nameAt), entry);
      if (type === 'folder') folders.set(`${path}/`, entry);
      if (type === 'link') this.#linkIds.push(id);
    }
  }

  /** The file or folder at a path, if there is one. */
  async resolve(from: TreeEntry, path: string): Promise<TreeEntry | undefined> {
    const steps = path.split('/');
    let at = from;
    let links = 0;
    for (let step = steps.shift(); step !== undefined; step = steps.shift()) {
      if (!at.children) return undefined;
      if (step === '' || step === '.') continue;
      if (step === '..' && !at.parent) throw leavesRepository();
      const next = step === '..' ? at.parent : at.children.get(step);
      if (!next) return undefined;
      if (next.type === 'submodule') throw new UnreadablePath('it is in a git submodule');
      if (next.type !== 'link') {
        at = next;
        continue;
      }
      if (++links > MAX_LINKS) {
        throw new UnreadablePath(
          `symbolic links form a loop, or a chain of more than ${MAX_LINKS}`,
        );
      }
      const target = await this.#targetOf(next);
      if (target.startsWith('/')) throw leavesRepository();
      steps.unshift(...target.split('/'));
    }
    return at;
  }

  async #targetOf({ id }: TreeEntry): Promise<string> {
    if (!this.#targets) {
      const targets = await this.#commit.read(this.#linkIds);
      this.#targets = new Map(this.#linkIds.map((link, at) => [link, String(targets[at])]));
    }
    return this.#targets.get(id) ?? '';
  }
}

function leavesRepository(): UnreadablePath {
  return new UnreadablePath('a symbolic link leaves the repository');
}
