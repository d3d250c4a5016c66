import type { NodeStatus } from '../snapshots/snapshot-source.ts';
import { FLEET_LIMITS } from './limits.ts';

/** A node as its latest heartbeat shows it. */
export interface FleetNode extends NodeStatus {
  /** New at each start, so it tells apart two processes with one id. */
  readonly instance: string;
  readonly live: boolean;
  /** The time since its latest heartbeat. */
  readonly silentMs: number;
}

export interface FleetNodePage {
  /** The node that answers, as it is now. */
  readonly self: FleetNode;
  readonly items: readonly FleetNode[];
  readonly next: string | null;
  /** When set, the other nodes are unknown and `items` holds only `self`. */
  readonly databaseError: string | null;
}

export const RECONCILE_OUTCOMES = ['applied', 'unchanged', 'failed'] as const;

export interface Reconciliation {
  readonly outcome: (typeof RECONCILE_OUTCOMES)[number];
  readonly node: NodeStatus;
}

/** Which silent nodes to forget. A node must match every field that is given. */
export interface ForgetFilter {
  readonly ids?: readonly string[];
  readonly silentForMs?: number;
}

/** One line of bounded length, with no terminal control or bidirectional characters. */
export function sanitizeNodeText(text: string): string {
  const maxLength = FLEET_LIMITS.textCharacters;
  const cut = text.length > maxLength ? `${text.slice(0, maxLength - 1)}…` : text;
  return cut.replace(/\s+/g, ' ').replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}]/gu, '\uFFFD');
}
