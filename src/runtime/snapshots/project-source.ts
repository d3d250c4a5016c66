import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../base/errors.ts';
import { VERSION } from '../../base/package.ts';
import { pluralize } from '../../base/text.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import { compileProject } from '../../compiler/compile-project.ts';
import { type Diagnostic, isError } from '../../model/diagnostic.ts';
import type { Snapshot } from '../../model/snapshot/snapshot.ts';
import { createPrepare, type Prepare, type PreparedEngine } from './prepare.ts';
import { projectFingerprint } from './project-fingerprint.ts';
import type { NodeStatus, SnapshotSource } from './snapshot-source.ts';

/** The result of compiling the project after a change. */
export interface ProjectReload {
  readonly diagnostics: readonly Diagnostic[];
  /** Why the change was not applied, if it was not. */
  readonly error: string | undefined;
  /** What is served now. */
  readonly serving: Snapshot | undefined;
}

export interface ProjectSourceOptions {
  readonly dir: string;
  readonly nodeId: string;
  readonly prepare?: Prepare;
  readonly onReload?: (reload: ProjectReload) => void;
  /** Milliseconds since the epoch. */
  readonly clock?: () => number;
  /** Waits between seeing a change and reading it, for the rest of a save to arrive. */
  readonly settle?: () => Promise<void>;
}

interface LoadResult {
  readonly diagnostics: readonly Diagnostic[];
  readonly engine?: PreparedEngine;
  readonly error?: string;
}

const POLL_MS = 200;
const SETTLE_MS = 100;

/** Under `--dev`: compiles a project folder when it changes, and keeps the last good version. */
export class ProjectSource implements SnapshotSource {
  engine: PreparedEngine | undefined;
  lastGoodPollAt: string | null = null;
  readonly #options: ProjectSourceOptions;
  #fingerprint: string | undefined;
  #lastSyncError: string | null = null;
  #lastPollAt: string | null = null;
  #appliedAt: string | null = null;
  #syncing: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(options: ProjectSourceOptions) {
    this.#options = options;
  }

  status(): NodeStatus {
    const appliedSnapshotId = this.engine?.snapshot.id ?? null;
    return {
      id: this.#options.nodeId,
      channel: null,
      desiredSnapshotId: this.#lastSyncError === null ? appliedSnapshotId : null,
      appliedSnapshotId,
      sequence: null,
      lastSyncError: this.#lastSyncError,
      lastPollAt: this.#lastPollAt,
      appliedAt: this.#appliedAt,
      version: VERSION,
    };
  }

  whyNotReady(): string | undefined {
    return this.engine ? undefined : 'the project has not compiled yet';
  }

  sync(): Promise<void> {
    this.#syncing = this.#syncing.then(async () => {
      await this.#reloadIfChanged();
      if (this.engine && this.#lastSyncError === null) this.lastGoodPollAt = this.#lastPollAt;
    });
    return this.#syncing;
  }

  async start(): Promise<void> {
    await this.sync();
    if (!this.#stopped) this.#timer = setTimeout(() => this.start(), POLL_MS);
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#timer);
    await this.#syncing;
  }

  async #reloadIfChanged(): Promise<void> {
    const { dir, prepare = createPrepare(), settle = () => delay(SETTLE_MS) } = this.#options;
    const fingerprint = await projectFingerprint(dir);
    this.#lastPollAt = this.#now();
    if (fingerprint === this.#fingerprint) return;
    if (this.#fingerprint !== undefined) await settle();
    const attempt = await load(dir, prepare);
    // Files that changed meanwhile may be half saved. The next poll reads them again.
    if (fingerprint !== (await projectFingerprint(dir))) return;
    this.#fingerprint = fingerprint;
    this.#apply(attempt);
  }

  #apply({ engine, error, diagnostics }: LoadResult): void {
    if (engine && engine.snapshot.id !== this.engine?.snapshot.id) {
      this.engine = engine;
      this.#appliedAt = this.#now();
    }
    this.#lastSyncError = error ?? null;
    this.#options.onReload?.({ diagnostics, error, serving: this.engine?.snapshot });
  }

  #now(): string {
    const { clock = Date.now } = this.#options;
    return formatTimestamp(clock());
  }
}

async function load(dir: string, prepare: Prepare): Promise<LoadResult> {
  try {
    const { snapshot, diagnostics } = await compileProject(dir);
    if (!snapshot) return { diagnostics, error: summarize(diagnostics) };
    return { diagnostics, engine: await prepare(snapshot) };
  } catch (error) {
    return { diagnostics: [], error: messageOf(error) };
  }
}

function summarize(diagnostics: readonly Diagnostic[]): string {
  const [first, ...others] = diagnostics.filter(isError);
  if (!first) return 'the project does not compile';
  const more = others.length > 0 ? ` (and ${pluralize(others.length, 'more error')})` : '';
  return `${first.file}:${first.line}:${first.column} ${first.message}${more}`;
}
