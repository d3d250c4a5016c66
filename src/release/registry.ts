import type { Snapshot } from '../model/snapshot/snapshot.ts';
import type { Release } from './release.ts';

export function channelPath(channel: string): string {
  return `channels/${channel}.json`;
}

export function isChannelPath(path: string): boolean {
  return /^channels\/[^/]+$/.test(path);
}

/** The sequences that the names in a history folder stand for, lowest first. */
export function sequencesAmong(names: readonly string[]): number[] {
  return names
    .filter((name) => /^[1-9]\d{0,15}\.json$/.test(name))
    .map((name) => Number.parseInt(name, 10))
    .sort((left, right) => left - right);
}

export function historyFolder(channel: string): string {
  return `channels/${channel}`;
}

export function historyPath(channel: string, sequence: number): string {
  return `${historyFolder(channel)}/${sequence}.json`;
}

export function snapshotPath(snapshotId: string): string {
  return `snapshots/${snapshotId.replace('sha256:', '')}.json`;
}

/** All that a node needs. Nothing read from a registry is trusted until it is verified. */
export interface RegistryReader {
  /** For messages. */
  readonly location: string;
  /** Undefined when the registry answers that it has no such file. Throws past `limit` bytes. */
  read(path: string, limit: number): Promise<Buffer | undefined>;
}

export interface Registry extends RegistryReader {
  /** The sequences kept in a channel's history, lowest first. */
  sequences(channel: string): Promise<number[]>;
  /** Makes an empty registry if there is none. */
  create(): Promise<void>;
  /**
   * Stores both durably, and brings the channel to this release or a later one. Doing it again
   * restores whatever is missing. False means that another release has taken the sequence.
   */
  write(release: Release, snapshot: Snapshot): Promise<boolean>;
}
