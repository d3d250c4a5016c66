import { yieldToRequests } from '../../../base/event-loop.ts';
import type { JsonObject } from '../../../base/json.ts';
import { Pacer } from '../../../base/pacer.ts';
import { shortDigest } from '../../../base/short-digest.ts';
import type { Actor, AuditEvent } from '../../../model/audit/audit-event.ts';
import {
  asWritten,
  fieldDigestsOf,
  withoutSecrets,
  withoutVariableValue,
} from '../../../model/snapshot/document-view.ts';
import type { RedactSettings, Snapshot } from '../../../model/snapshot/snapshot.ts';
import { documentListsOf } from '../../../model/snapshot/snapshot-documents.ts';
import type { AuditDocumentRow } from '../../store/migrations/003-audit.ts';
import type { Store, Transaction } from '../../store/store.ts';
import { Redaction } from '../events/redaction.ts';
import type { Trail } from '../trail.ts';
import { appendToChain, lockChain } from '../write/chain.ts';
import { lockMark, setMark } from './marks.ts';

export interface AppliedDocuments {
  /** Nodes of one scope share one history, so a fleet records a change once. */
  readonly scope: string;
  /** Orders the releases of a scope. */
  readonly sequence: number;
  readonly snapshot: Snapshot;
  readonly actor: Actor;
  /** Goes into each record: where the change came from. */
  readonly provenance: JsonObject;
  readonly timeMs: number;
}

export interface ChangeContext {
  readonly store: Store;
  readonly trail: Trail;
  readonly nodeId: string;
}

/** A document that differs from what was last recorded. Without `current`, it was removed. */
interface Difference {
  readonly document: string;
  readonly current?: {
    readonly compiled: object;
    readonly schema: object;
    readonly digest: string;
  };
}

const READ_BATCH_SIZE = 2000;
const WRITE_BATCH_SIZE = 32;

/**
 * Each batch commits the documents' new state with their records, so this is safe to interrupt and
 * run again.
 */
export async function recordDocuments(
  context: ChangeContext,
  applied: AppliedDocuments,
): Promise<void> {
  const { store, trail } = context;
  const mark = `documents ${applied.scope}`;
  const claim = async (tx: Transaction): Promise<boolean> => {
    // A node that is still on an older release must not record newer changes as reverted.
    if (Number(await lockMark(tx, mark)) > applied.sequence) return false;
    await setMark(tx, mark, String(applied.sequence));
    return true;
  };
  if (!(await store.transaction(claim))) return;
  const differences = await findDifferences(store, applied);
  for (let at = 0; at < differences.length; at += WRITE_BATCH_SIZE) {
    await yieldToRequests();
    const batch = differences.slice(at, at + WRITE_BATCH_SIZE);
    const written = await store.transaction(async (tx) =>
      (await claim(tx)) ? recordDifferences(tx, context, applied, batch) : undefined,
    );
    if (written === undefined) return;
    trail.writer.countWritten(written);
  }
}

async function findDifferences(
  store: Store,
  { scope, snapshot }: AppliedDocuments,
): Promise<Difference[]> {
  const known = await knownDigests(store, scope);
  const differences: Difference[] = [];
  const pacer = new Pacer();
  for (const { kind, schema, documents } of documentListsOf(snapshot.content)) {
    for (const compiled of documents) {
      if (pacer.due) await pacer.pause();
      const [document, digest] = [`${kind}/${compiled.name}`, shortDigest(asWritten(compiled))];
      if (known.get(document) !== digest)
        differences.push({ document, current: { compiled, schema, digest } });
      known.delete(document);
    }
  }
  return differences.concat(Array.from(known.keys(), (document) => ({ document })));
}

async function knownDigests({ db }: Store, scope: string): Promise<Map<string, string>> {
  const known = new Map<string, string>();
  for (let after: string | undefined = ''; after !== undefined; ) {
    await yieldToRequests();
    const rows: Pick<AuditDocumentRow, 'document' | 'digest'>[] = await db
      .selectFrom('audit_documents')
      .select(['document', 'digest'])
      .where('scope', '=', scope)
      .where('document', '>', after)
      .orderBy('document')
      .limit(READ_BATCH_SIZE)
      .execute();
    for (const { document, digest } of rows) known.set(document, digest);
    after = rows[READ_BATCH_SIZE - 1]?.document;
  }
  return known;
}

async function recordDifferences(
  tx: Transaction,
  { nodeId }: ChangeContext,
  applied: AppliedDocuments,
  differences: readonly Difference[],
): Promise<number> {
  const { scope, timeMs } = applied;
  // Read again, since another node may have recorded some of these meanwhile.
  const earlier = await tx
    .deleteFrom('audit_documents')
    .where('scope', '=', scope)
    .where(
      'document',
      'in',
      differences.map(({ document }) => document),
    )
    .returningAll()
    .execute();
  const rows = differences.flatMap((difference) => toDocumentRow(applied, difference) ?? []);
  if (rows.length > 0) await tx.insertInto('audit_documents').values(rows).execute();
  const events = differences.flatMap(({ document }) => {
    const [before, after] = [earlier, rows].map((list) =>
      list.find((row) => row.document === document),
    );
    return before?.digest === after?.digest
      ? []
      : { event: documentEvent(applied, document, before, after), timeMs };
  });
  await appendToChain(tx, await lockChain(tx, nodeId), events);
  return events.length;
}

function redactBody(body: JsonObject, settings: RedactSettings): JsonObject {
  return new Redaction(settings, [body]).apply(body, []) as JsonObject;
}

function toDocumentRow(
  { scope, snapshot }: AppliedDocuments,
  { document, current }: Difference,
): AuditDocumentRow | undefined {
  if (!current) return undefined;
  const written = asWritten(current.compiled) as JsonObject;
  const shown = document.startsWith('Variable/') ? withoutVariableValue(written) : written;
  const body = redactBody(
    withoutSecrets(shown, current.schema),
    snapshot.content.settings.audit.redact,
  );
  const field_digests = JSON.stringify(fieldDigestsOf(written));
  return { scope, document, digest: current.digest, field_digests, body: JSON.stringify(body) };
}

function documentEvent(
  { snapshot, actor, provenance }: AppliedDocuments,
  document: string,
  before: AuditDocumentRow | undefined,
  after: AuditDocumentRow | undefined,
): AuditEvent {
  const [kind = '', name = ''] = document.split('/');
  const [was, is] = [before, after].map((row) => JSON.parse(row?.field_digests ?? '{}'));
  const fields = Object.keys({ ...was, ...is }).filter((field) => was[field] !== is[field]);
  const change = before ? (after ? 'changed' : 'removed') : 'added';
  const { redact } = snapshot.content.settings.audit;
  return {
    action: `document.${change}`,
    entityType: kind,
    entityId: name,
    actor,
    outcome: change,
    payload: {
      ...provenance,
      kind,
      name,
      fields: fields.sort(),
      before: before ? redactBody(JSON.parse(before.body), redact) : null,
      after: after ? JSON.parse(after.body) : null,
    },
  };
}
