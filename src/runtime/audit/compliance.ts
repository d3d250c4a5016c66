import { BylawError } from '../../base/errors.ts';
import type { CompiledSettings, Snapshot } from '../../model/snapshot/snapshot.ts';

export function requireEncryptionKey({ content }: Snapshot, hasKey: boolean): void {
  const mode = content.settings.compliance;
  if (!mode || hasKey) return;
  const message = `the compliance mode ${mode} needs BYLAW_ENCRYPTION_KEY, which is not set`;
  throw new BylawError('SECRET_UNAVAILABLE', message);
}

/** The guarantees that a node with these settings gives, as sentences. */
export function guaranteesOf({ audit, compliance }: CompiledSettings, encrypts: boolean): string[] {
  const guarantees = [
    'Records are hash-chained, and signed checkpoints name the head of every chain.',
    audit.decisions === 'sync' && 'A decision is answered only once its record is durable.',
    audit.redact.fields.length > 0 && 'Redacted fields are hidden before a record is written.',
    !audit.storePayload && 'Records of decisions do not hold the request.',
    compliance !== undefined && 'Bylaw deletes no record from the database.',
    encrypts && 'An encryption key is set for stored payloads. Audit records are not encrypted.',
  ];
  return guarantees.filter((sentence) => sentence !== false);
}
