import { messageOf } from '../../base/errors.ts';
import { LIMITS } from '../../model/limits.ts';
import type { TrustedKey } from '../../release/keys.ts';
import { historyPath, type RegistryReader } from '../../release/registry.ts';
import { openRelease, type Release } from '../../release/release.ts';
import type { ReleaseStatement } from '../../release/statement.ts';

export const MAX_RECENT_RELEASES = 50;

export interface RecentReleaseList {
  /** Newest first, each with a signature that was checked. */
  readonly items: readonly (ReleaseStatement & { readonly keyId: string })[];
  /** Why some are missing. */
  readonly error: string | null;
}

/** A channel's history for a node to show. Each file is fetched once, and verified each time. */
export class RecentReleases {
  readonly #registry: RegistryReader;
  readonly #trusted: () => Promise<readonly TrustedKey[]>;
  #files = new Map<number, Buffer>();
  #listing: Promise<RecentReleaseList> | undefined;

  constructor(registry: RegistryReader, trusted: () => Promise<readonly TrustedKey[]>) {
    this.#registry = registry;
    this.#trusted = trusted;
  }

  /** Callers share a walk that is under way, so that they cannot flood the registry. */
  upTo(newest: Release | undefined): Promise<RecentReleaseList> {
    if (!newest) return Promise.resolve({ items: [], error: null });
    this.#listing ??= this.#walk(newest).finally(() => {
      this.#listing = undefined;
    });
    return this.#listing;
  }

  async #walk(newest: Release): Promise<RecentReleaseList> {
    const { channel, sequence: last } = newest.statement;
    const first = Math.max(1, last - MAX_RECENT_RELEASES + 1);
    const releases = [newest];
    let error: string | null = null;
    try {
      const trusted = await this.#trusted();
      for (let sequence = last - 1; sequence >= first; sequence--) {
        const path = historyPath(channel, sequence);
        const bytes =
          this.#files.get(sequence) ?? (await this.#registry.read(path, LIMITS.releaseBytes));
        // The oldest releases may have been deleted.
        if (!bytes) break;
        try {
          const release = openRelease(bytes, trusted, channel);
          if (release.statement.sequence === sequence) releases.push(release);
          else error ??= `${path}: it holds sequence ${release.statement.sequence}`;
        } catch (cause) {
          error ??= `${path}: ${messageOf(cause)}`;
        }
      }
    } catch (cause) {
      error = messageOf(cause);
    }
    const read = releases.map(({ statement, bytes }) => [statement.sequence, bytes] as const);
    this.#files = new Map([...this.#files, ...read].filter(([sequence]) => sequence >= first));
    return { items: releases.map(({ statement, keyId }) => ({ ...statement, keyId })), error };
  }
}
