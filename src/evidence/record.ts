// The audit format: hash-chained records, signed checkpoints and exports, and how to verify them.
// Nothing here needs a database or a node, so an export can be checked offline.
// docs/monitor/audit-format.md specifies the format.

import { hash, randomUUID } from 'node:crypto';
import { canonicalJson } from '../base/canonical-json.ts';
import { BylawError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import { formatTimestamp } from '../base/timestamp.ts';
import type { AuditEvent } from '../model/audit/audit-event.ts';
import { payloadTextOf } from './large-integers.ts';
import { type AuditRecordField, type Disclosure, generateSalts, merkleRootOf } from './merkle.ts';

export const FORMAT_VERSION = 1;

/** The `prevHash` of a chain's first record, whose `sequence` is 1. */
export const GENESIS_HASH = '0'.repeat(64);

/** The action of the record that accounts for erased ones. It is never erased itself. */
export const ERASED_ACTION = 'audit.erased';

/** The fields that link a record into its chain. They reveal nothing about its content. */
export interface RecordLinks {
  readonly version: number;
  readonly chainId: string;
  readonly sequence: number;
  readonly merkleRoot: string;
  readonly prevHash: string;
  readonly entryHash: string;
}

/** Every field is always present, and a record with any other does not verify. */
export interface AuditRecord extends RecordLinks {
  readonly id: string;
  /** As `Date.toISOString` writes it. */
  readonly timestamp: string;
  readonly action: string;
  readonly outcome: string | null;
  readonly entityType: string;
  readonly entityId: string;
  readonly tenant: string | null;
  readonly namespace: string | null;
  readonly actorId: string;
  readonly actorType: string;
  readonly onBehalfOf: { readonly id: string; readonly type: string } | null;
  readonly payload: JsonObject;
  /** The salts of all fields, joined: 264 characters. */
  readonly salts: string;
}

export type DisclosedRecord = RecordLinks &
  Partial<Pick<AuditRecord, AuditRecordField>> &
  Disclosure;

/** `filter`: outside the filters or the reader's tenants. `retention`: erased by a rule. */
export type Omission = 'filter' | 'retention';

/** Stands for a record that is left out, so that the chain still links. */
export interface RecordStub extends RecordLinks {
  readonly omitted: Omission;
}

export type ChainEntry = AuditRecord | RecordStub;

export interface ChainLink {
  readonly chainId: string;
  readonly sequence: number;
  readonly prevHash: string;
  readonly timeMs: number;
}

export interface HashedRecord {
  readonly record: AuditRecord;
  /** The canonical JSON that was hashed. Store this, not `record.payload`. */
  readonly payloadText: string;
}

export function entryHashOf(links: Omit<RecordLinks, 'entryHash'>): string {
  const { version, chainId, sequence, prevHash, merkleRoot } = links;
  return hash('sha256', `entry:${version}:${sequence}:${prevHash}:${merkleRoot}:${chainId}`);
}

export function stubOf(links: RecordLinks, omitted: Omission): RecordStub {
  const { version, chainId, sequence, merkleRoot, prevHash, entryHash } = links;
  return { version, chainId, sequence, omitted, merkleRoot, prevHash, entryHash };
}

export const isStub = (entry: RecordLinks): entry is RecordStub => 'omitted' in entry;

/**
 * A newer format says nothing about the trail's integrity, so it throws instead of failing
 * verification.
 */
export function refuseNewerFormat(what: string, version: unknown): void {
  if (typeof version !== 'number' || version <= FORMAT_VERSION) return;
  const message = `${what} has format version ${version}, and this program reads ${FORMAT_VERSION}`;
  throw new BylawError('FILE_ERROR', message, { help: 'upgrade Bylaw' });
}

/** A text column cannot store NUL or a lone surrogate, so they are replaced before hashing. */
const storable = (text: string): string =>
  /[\0\ud800-\udfff]/.test(text) ? text.replace(/[\0\p{Surrogate}]/gu, '\uFFFD') : text;

const optional = (text: string | undefined): string | null =>
  text === undefined ? null : storable(text);

let lastTime = { timeMs: Number.NaN, text: '' };

function timestampOf(timeMs: number): string {
  if (timeMs !== lastTime.timeMs) lastTime = { timeMs, text: formatTimestamp(timeMs) };
  return lastTime.text;
}

export function hashRecord(
  event: AuditEvent,
  link: ChainLink,
  payloadText: string = payloadTextOf(event.payload),
): HashedRecord {
  const { onBehalfOf } = event.actor;
  const record = {
    version: FORMAT_VERSION,
    id: randomUUID(),
    timestamp: timestampOf(link.timeMs),
    chainId: link.chainId,
    sequence: link.sequence,
    action: storable(event.action),
    outcome: optional(event.outcome),
    entityType: storable(event.entityType),
    entityId: storable(event.entityId),
    tenant: optional(event.tenant),
    namespace: optional(event.namespace),
    actorId: storable(event.actor.id),
    actorType: storable(event.actor.type),
    onBehalfOf: onBehalfOf
      ? { id: storable(onBehalfOf.id), type: storable(onBehalfOf.type) }
      : null,
    payload: event.payload,
    salts: generateSalts(),
    merkleRoot: '',
    prevHash: link.prevHash,
    entryHash: '',
  };
  record.merkleRoot = merkleRootOf(
    (field) => (field === 'payload' ? payloadText : canonicalJson(record[field])),
    record.salts,
  );
  record.entryHash = entryHashOf(record);
  return { record, payloadText };
}
