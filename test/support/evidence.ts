import { createHash, generateKeyPairSync } from 'node:crypto';
import { Readable } from 'node:stream';
import { signCheckpoint } from '../../src/evidence/checkpoint.ts';
import { writeExport } from '../../src/evidence/export.ts';
import { readExport } from '../../src/evidence/read-export.ts';
import { GENESIS_HASH, hashRecord } from '../../src/evidence/record.ts';
import { verifyExport } from '../../src/evidence/verify-export.ts';

const START_MS = Date.parse('2027-01-01T00:00:00Z');

export function newKey() {
  const pair = generateKeyPairSync('ed25519');
  const der = pair.publicKey.export({ type: 'spki', format: 'der' });
  return { id: `ed25519:${createHash('sha256').update(der).digest('hex').slice(0, 16)}`, ...pair };
}

export const NODE_KEY = newKey();

export function auditEvent(n, fields = {}) {
  return {
    action: 'decision.enforce',
    entityType: 'decision',
    entityId: `call-${n}`,
    actor: { id: 'agent', type: 'api_key', onBehalfOf: { id: 'user-7', type: 'user' } },
    tenant: n % 2 === 0 ? 'even' : 'odd',
    outcome: n % 3 === 0 ? 'block' : 'allow',
    payload: { input: 'é😀 "}], \\', cost: n / 10, nested: { b: [1e21, null], 10: 1, 9: 2 } },
    ...fields,
  };
}

/** The records of `start`, and new ones after them until there are `length`. */
export function sealChain(chainId, length, start = [], eventFor = auditEvent) {
  const records = [...start];
  for (let sequence = records.length + 1; sequence <= length; sequence++) {
    const prevHash = records.at(-1)?.entryHash ?? GENESIS_HASH;
    const link = { chainId, sequence, prevHash, timeMs: START_MS + sequence * 1000 };
    records.push(hashRecord(eventFor(sequence), link).record);
  }
  return records;
}

export function checkpointOf(entries, key = NODE_KEY) {
  const heads = new Map(entries.map((entry) => [entry.chainId, entry]));
  return signCheckpoint([...heads.values()] as never, START_MS, key);
}

export async function exportText(entries, options = {}) {
  const defaults = { checkpoints: [checkpointOf(entries)], key: NODE_KEY, timeMs: START_MS };
  const batches = [entries.slice(0, 2), [], entries.slice(2)];
  const pieces = writeExport(batches, { format: 'json', ...defaults, ...options });
  return (await Readable.from(pieces).toArray()).join('');
}

export function verifyText(content, { trusted = [NODE_KEY], chunkBytes = 65_536 } = {}) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  return verifyExport(readExport(chunks(), 'export'), { trusted: trusted ?? undefined });
}
