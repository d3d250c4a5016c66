import type { FastifyRequest } from 'fastify';
import type { Clock } from '../../base/clock.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { GatewayRefusalReason, RefusalSource } from '../../gateway/refusal.ts';
import type { TrustedProxies } from '../../gateway/trusted-proxies.ts';
import type { Actor, AuditEvent } from '../../model/audit/audit-event.ts';
import { LIMITS } from '../../model/limits.ts';
import type { Decision } from '../../model/policy/decision.ts';
import type { SnapshotContent } from '../../model/snapshot/snapshot.ts';
import { ANONYMOUS, type RefusalReason } from './caller.ts';

const WINDOW_MS = 60_000;

/** For one window. Anonymous callers are counted apart, so they cannot crowd out a known key. */
const MAX_RECORDS = { anonymous: 5, known: 30 } as const;
const MAX_KEYS_IN_SUMMARY = 50;

const ACTIONS: Readonly<Record<RefusalReason | GatewayRefusalReason, string>> = {
  key_missing: 'security.key_missing',
  key_invalid: 'security.key_invalid',
  key_expired: 'security.key_expired',
  role: 'security.role_denied',
  tenant: 'security.tenant_denied',
  subscription: 'security.subscription_denied',
  token: 'security.token_denied',
  rate_limit: 'security.rate_limited',
  quota: 'security.quota_exceeded',
};

interface Refused {
  readonly reason: keyof typeof ACTIONS;
  /** The tenant that was asked for. */
  readonly tenant?: string | undefined;
  readonly source?: RefusalSource;
}

interface Window {
  readonly startMs: number;
  readonly timer: NodeJS.Timeout;
  readonly recorded: Record<keyof typeof MAX_RECORDS, Set<string>>;
  readonly countByAction: Map<string, number>;
  readonly countByKey: Map<string, number>;
}

export interface RefusalLogOptions {
  readonly nodeId: string;
  readonly clock: Clock;
  readonly proxies: TrustedProxies;
  readonly trail: { recordLater(event: AuditEvent): void };
}

/** Records the first refusal of each kind in a minute, and one summary of all the others. */
export class RefusalLog {
  readonly #options: RefusalLogOptions;
  #window: Window | undefined;

  constructor(options: RefusalLogOptions) {
    this.#options = options;
  }

  record(refusal: Refused, request: FastifyRequest): void {
    const window = this.#currentWindow();
    const { actor } = request.caller;
    const address = this.#options.proxies.callerAddress(request.raw);
    const event = eventFor(refusal, actor, request, address);
    const group = actor === ANONYMOUS.actor ? 'anonymous' : 'known';
    const recorded = window.recorded[group];
    const kind = [
      event.action,
      actor.id,
      event.entityId,
      address,
      refusal.source?.api,
      refusal.source?.policy,
    ].join(' ');
    if (!recorded.has(kind) && recorded.size < MAX_RECORDS[group]) {
      recorded.add(kind);
      this.#options.trail.recordLater(event);
      return;
    }
    increment(window.countByAction, event.action);
    const { countByKey } = window;
    const hasRoom = countByKey.has(actor.id) || countByKey.size < MAX_KEYS_IN_SUMMARY;
    if (group === 'known' && hasRoom) increment(countByKey, actor.id);
  }

  /** Records an agent call that a `rate_limit` check has blocked. */
  recordIfLimited({ decision, violations }: Decision, request: FastifyRequest): void {
    if (decision !== 'block') return;
    const { policy } = violations.find(({ action }) => action === 'block') ?? {};
    const content = request.engine?.snapshot.content;
    if (!policy || !content || !rateLimitsOf(content).has(policy)) return;
    this.record({ reason: 'rate_limit', source: { policy } }, request);
  }

  /** Ends the window, and records its summary if anything was left out. */
  flush(): void {
    if (!this.#window) return;
    const { startMs, timer, countByAction, countByKey } = this.#window;
    this.#window = undefined;
    clearTimeout(timer);
    if (countByAction.size === 0) return;
    const { nodeId, trail } = this.#options;
    trail.recordLater({
      action: 'security.refusals_summarized',
      entityType: 'node',
      entityId: nodeId,
      actor: { id: nodeId, type: 'node' },
      outcome: 'refused',
      payload: {
        since: formatTimestamp(startMs),
        count: [...countByAction.values()].reduce((sum, count) => sum + count),
        byAction: Object.fromEntries(countByAction),
        byKey: Object.fromEntries(countByKey),
      },
    });
  }

  #currentWindow(): Window {
    const now = this.#options.clock();
    if (this.#window && now - this.#window.startMs >= WINDOW_MS) this.flush();
    this.#window ??= {
      startMs: now,
      timer: setTimeout(() => this.flush(), WINDOW_MS).unref(),
      recorded: { anonymous: new Set(), known: new Set() },
      countByAction: new Map(),
      countByKey: new Map(),
    };
    return this.#window;
  }
}

const RATE_LIMITS = new WeakMap<SnapshotContent, Set<string>>();

function rateLimitsOf(content: SnapshotContent): Set<string> {
  const names =
    RATE_LIMITS.get(content) ??
    new Set(
      content.policies.flatMap(({ name, check }) => (check?.type === 'rate_limit' ? name : [])),
    );
  RATE_LIMITS.set(content, names);
  return names;
}

function increment(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

/** Names the route, not the URL, and no header: either could hold a key. */
function eventFor(
  refusal: Refused,
  actor: Actor,
  request: FastifyRequest,
  address: string | undefined,
): AuditEvent {
  const requestedTenant = refusal.tenant?.slice(0, LIMITS.tenantCharacters);
  return {
    action: ACTIONS[refusal.reason],
    entityType: 'route',
    entityId: `${request.method} ${request.routeOptions.url ?? '(no route)'}`,
    actor,
    outcome: 'refused',
    payload: {
      address: address ?? null,
      ...Object.fromEntries(Object.entries(refusal.source ?? {}).filter(([, name]) => name)),
      // Through a buffer, since the cut may have split a character.
      ...(requestedTenant && { requestedTenant: Buffer.from(requestedTenant).toString() }),
    },
  };
}
