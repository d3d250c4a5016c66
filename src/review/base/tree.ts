import { messageOf } from '../../base/errors.ts';
import type { CommitObjects } from './commit.ts';

const MAX_LINKS = 40;
const TYPES = { '040000': 'folder', '120000': 'link', '160000': 'submodule' } as const;

export interface TreeEntry {
  readonly type: 'file' | 'folder' | 'link' | 'submodule';
  readonly id: string;
  /** From the top of the outermost repository. */
  readonly path: string;
  /** The commit that holds it, which may be a submodule's. */
  readonly commit: CommitObjects;
  readonly parent?: TreeEntry;
  readonly children?: Map<string, TreeEntry>;
}

/** A path that leads to something that the commit does not hold. */
export class UnreadablePath extends Error {}

/** The files of a commit and its submodules, with symbolic links followed inside it and never on the disk. */
export class CommitTree {
  readonly root: TreeEntry;
  /** By path. Those of a submodule are added when it is entered. */
  readonly entries = new Map<string, TreeEntry>();
  readonly #tops = new Map<CommitObjects, TreeEntry>();
  readonly #targets = new Map<string, string>();

  constructor(commit: CommitObjects, listing: string) {
    this.root = { type: 'folder', id: '', path: '', commit, children: new Map() };
    this.#add(this.root, listing);
  }

  #add(top: TreeEntry, listing: string): void {
    const { commit } = top;
    this.#tops.set(commit, top);
    const folders = new Map([['', top]]);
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
        path: top.path ? `${top.path}/${path}` : path,
        commit,
        parent,
        ...(type === 'folder' && { children: new Map() }),
      };
      parent?.children?.set(path.slice(nameAt), entry);
      this.entries.set(entry.path, entry);
      if (type === 'folder') folders.set(`${path}/`, entry);
    }
  }

  /** Replaces a submodule with the folder that its commit holds. */
  async #enter(submodule: TreeEntry, name: string): Promise<TreeEntry> {
    const { id, path, commit: outer } = submodule;
    const above = this.#tops.get(outer)?.path;
    try {
      const commit = await outer.openSubmodule(above ? path.slice(above.length + 1) : path, id);
      const folder: TreeEntry = { ...submodule, type: 'folder', commit, children: new Map() };
      this.#add(folder, await commit.listing());
      submodule.parent?.children?.set(name, folder);
      return folder;
    } catch (error) {
      throw new UnreadablePath(`the git submodule ${path} cannot be read: ${messageOf(error)}`);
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
      if (next.type !== 'link') {
        at = next.type === 'submodule' ? await this.#enter(next, step) : next;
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

  async #targetOf({ id, commit }: TreeEntry): Promise<string> {
    if (!this.#targets.has(id)) {
      const links = [...this.entries.values()].filter(
        (one) => one.type === 'link' && one.commit === commit,
      );
      const targets = await commit.read(links.map((link) => link.id));
      for (const [at, link] of links.entries()) this.#targets.set(link.id, String(targets[at]));
    }
    return this.#targets.get(id) ?? '';
  }
}

function leavesRepository(): UnreadablePath {
  return new UnreadablePath('a symbolic link leaves the repository');
}
