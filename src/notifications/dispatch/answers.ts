import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { lenientCanonicalJson } from '../../base/canonical-json.ts';
import { hashOfTenant } from '../../model/access/tenant-hash.ts';
import type { DispatchAction, RulingSummary } from '../../model/notifications/dispatch.ts';
import type {
  DeliveryReport,
  DispatchAnswer,
  DispatchReferences,
} from '../../model/notifications/dispatch-answer.ts';
import type { Dependencies } from '../dependencies.ts';
import { reportContextOf } from '../sending/rows.ts';
import { openJson, sealJson } from '../sending/stored-json.ts';

export type StoredDecision = RulingSummary & DispatchReferences;

export interface StoredAnswer {
  readonly decided: StoredDecision;
  /** Set only if the caller chose the id. */
  readonly fingerprint: string | undefined;
  readonly timeMs: number;
}

export interface KnownDispatch extends StoredAnswer {
  readonly report: DeliveryReport | undefined;
}

export interface DispatchKey {
  readonly id: string;
  readonly tenantHash: string;
}

/** A malformed request differs from every one that was accepted. */
export const MALFORMED_FINGERPRINT = 'malformed';

const POLL_MS = 50;
const NOT_ATTEMPTED: DeliveryReport = { status: 'queued', attempts: 0 };

const contextOf = ({ id, tenantHash }: DispatchKey): string => `dispatch:${tenantHash}:${id}`;

export function sealAnswer(
  { cipher }: Dependencies<'cipher'>,
  key: DispatchKey,
  stored: StoredAnswer,
): string {
  return sealJson(cipher, stored, contextOf(key));
}

/** `createdAt` is left out, since by default it is the time of arrival. */
export function requestFingerprintOf({ createdAt, attachments, ...rest }: DispatchAction): string {
  const hash = createHash('sha256').update(lenientCanonicalJson(rest));
  for (const { dataBase64, ...facts } of attachments) {
    hash.update(lenientCanonicalJson(facts)).update(dataBase64);
  }
  return hash.digest('base64url');
}

/** At most two, which is enough to see that several tenants have used the id. */
export async function findDispatches(
  { store, cipher }: Dependencies<'store' | 'cipher'>,
  id: string,
  tenants: readonly string[] | undefined,
): Promise<KnownDispatch[]> {
  let query = store.db.selectFrom('dispatches').selectAll().where('id', '=', id).limit(2);
  if (tenants) query = query.where('tenant_hash', 'in', ['', ...tenants.map(hashOfTenant)]);
  return (await query.execute()).map(({ tenant_hash: tenantHash, answer, report }) => ({
    ...openJson<StoredAnswer>(cipher, answer, contextOf({ id, tenantHash })),
    report: report === null ? undefined : openJson(cipher, report, reportContextOf(tenantHash)),
  }));
}

/**
 * The answer to an earlier request with this id. If that request is still making its first
 * delivery attempt, this waits for the result, so that both callers get the same answer.
 */
export async function findFirstAnswer(
  deps: Dependencies<'store' | 'cipher' | 'limits' | 'clock'>,
  { id, tenant }: Pick<DispatchAction, 'id' | 'tenant'>,
  fingerprint: string,
): Promise<DispatchAnswer | undefined> {
  const { clock, limits } = deps;
  const deadline = performance.now() + limits.answerMs;
  for (; ; await delay(POLL_MS)) {
    const [known] = await findDispatches(deps, id, [tenant]);
    if (!known) return undefined;
    const { decided, report, timeMs } = known;
    const isFresh = clock() - timeMs < limits.answerMs && performance.now() < deadline;
    if (isSentAtOnce(decided) && !report && isFresh) continue;
    const differs = known.fingerprint
      ? fingerprint !== known.fingerprint
      : fingerprint === MALFORMED_FINGERPRINT;
    return { ...dispatchAnswerOf(decided, report), ...(differs && { bodyDiffers: true }) };
  }
}

export function isSentAtOnce({ outcome }: RulingSummary): boolean {
  return outcome === 'executed' || outcome === 'rerouted';
}

/**
 * If the message is sent at once, the outcome reflects its delivery. Other outcomes stay as ruled.
 */
export function dispatchAnswerOf(
  decided: StoredDecision,
  report: DeliveryReport | undefined,
  references?: DispatchReferences,
): DispatchAnswer {
  // Fields added to a spread copy would cost V8 a new shape on every call.
  const answer: DispatchAnswer = Object.assign({}, decided, references, { response: null });
  const known = report ?? (isSentAtOnce(decided) ? NOT_ATTEMPTED : undefined);
  if (!known) return answer;
  const { provider = decided.provider, status, attempts, nextAttemptAt, deadLetterId } = known;
  answer.provider = provider;
  answer.response = known.response ?? null;
  answer.delivery = { status, attempts, nextAttemptAt, deadLetterId };
  if (known.error) answer.error = known.error;
  if (provider !== decided.provider) answer.fallbackFrom = decided.provider;
  if (!isSentAtOnce(decided)) return answer;
  if (status !== 'sent') answer.outcome = status === 'queued' ? 'queued' : 'failed';
  else if (answer.fallbackFrom) answer.outcome = 'rerouted';
  return answer;
}
