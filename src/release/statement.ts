import { BylawError } from '../base/errors.ts';
import { isObject } from '../base/json.ts';
import { SNAPSHOT_ID_PATTERN } from '../model/snapshot/snapshot.ts';
import { isCanaryPercent, type Rollout } from './canary.ts';
import { invalidRelease, parseEnvelope } from './envelope.ts';

export const RELEASE_FORMAT = 1;

/** Where a release came from, as far as the publisher could tell. */
export interface Provenance {
  readonly commit: string | null;
  /** The documents differed from `commit`. */
  readonly dirty: boolean;
  readonly actor: string | null;
}

/** What a publisher signs. */
export interface ReleaseStatement extends Provenance, Rollout {
  readonly format: typeof RELEASE_FORMAT;
  readonly channel: string;
  readonly sequence: number;
  /** Absent when the release was published from a project. */
  readonly action?: 'promote' | 'rollback';
  readonly justification: string | null;
  /** RFC 3339, by the publisher's clock. Only `sequence` orders releases. */
  readonly time: string;
}

/** A name is a file name and a folder name on every system, and never another channel's file. */
function isChannelName(name: unknown): boolean {
  const pattern = /^[a-z0-9]([a-z0-9_.-]{0,61}[a-z0-9])?$/;
  return typeof name === 'string' && pattern.test(name) && !name.endsWith('.json');
}

export function checkChannelName(name: string): void {
  if (isChannelName(name)) return;
  const help =
    'use up to 63 lower-case letters and digits, with "-", "_" or "." between them and no ".json"';
  throw new BylawError('USAGE_ERROR', `${JSON.stringify(name)} is not a channel name`, { help });
}

export function isSequence(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 1;
}

const isTextOrNull = (value: unknown): boolean => value === null || typeof value === 'string';

export const isSnapshotId = (value: unknown): value is string =>
  typeof value === 'string' && SNAPSHOT_ID_PATTERN.test(value);

function isCanary(value: unknown): boolean {
  if (!isObject(value) || Object.keys(value).length !== 2) return false;
  return isSnapshotId(value.snapshotId) && isCanaryPercent(value.percent);
}

const FIELDS: Readonly<Record<keyof ReleaseStatement, (value: unknown) => boolean>> = {
  format: (value) => value === RELEASE_FORMAT,
  channel: isChannelName,
  sequence: isSequence,
  snapshotId: isSnapshotId,
  canary: (value) => value === undefined || isCanary(value),
  action: (value) => value === undefined || value === 'promote' || value === 'rollback',
  commit: isTextOrNull,
  dirty: (value) => typeof value === 'boolean',
  actor: isTextOrNull,
  justification: isTextOrNull,
  time: (value) => typeof value === 'string' && !Number.isNaN(Date.parse(value)),
};

/** The payload's fields, none of them checked. */
function parseFields(payload: Buffer): Record<string, unknown> {
  try {
    const fields: unknown = JSON.parse(payload.toString());
    if (isObject(fields)) return fields;
  } catch {
    // Reported below.
  }
  throw invalidRelease('the statement is not a JSON object');
}

/** What a release file claims, whoever wrote it. Nothing if it is missing or damaged. */
export function unverifiedFields(bytes: Buffer | undefined): Record<string, unknown> {
  try {
    return bytes ? parseFields(parseEnvelope(bytes).payload) : {};
  } catch {
    return {};
  }
}

export function refuseNewerFormat({ format }: Record<string, unknown>): void {
  if (typeof format !== 'number' || format <= RELEASE_FORMAT) return;
  const known = `this version of Bylaw reads format ${RELEASE_FORMAT}`;
  throw invalidRelease(`the release has format ${format}, but ${known}`, 'upgrade Bylaw');
}

export function parseStatement(payload: Buffer): ReleaseStatement {
  const fields = parseFields(payload);
  refuseNewerFormat(fields);
  // An unknown field may limit who should apply the release, so it cannot be ignored.
  const unknown = Object.keys(fields).find((name) => !Object.hasOwn(FIELDS, name));
  if (unknown !== undefined) {
    const field = `the field ${JSON.stringify(unknown)}`;
    const message = `the release has ${field}, which this version of Bylaw does not know`;
    throw invalidRelease(message, 'upgrade Bylaw');
  }
  for (const [name, isValid] of Object.entries(FIELDS)) {
    if (!isValid(fields[name])) throw invalidRelease(`the release has no valid "${name}"`);
  }
  return fields as unknown as ReleaseStatement;
}
