export const GROUP_STATUSES = ['collecting', 'closing', 'dispatched', 'suppressed'] as const;

/** A group as the API shows it. It holds no payload. */
export interface MessageGroup {
  readonly id: string;
  readonly policy: string;
  readonly provider: string;
  readonly status: (typeof GROUP_STATUSES)[number];
  /** Absent if redacted, like `namespace` and `values`. */
  readonly tenant?: string | undefined;
  readonly namespace?: string | undefined;
  /** What `by` gave. */
  readonly values?: readonly string[] | undefined;
  readonly count: number;
  readonly snapshot: string;
  readonly openedAt: string;
  readonly closesAt: string;
  /** Why it was suppressed, or went without its template. */
  readonly error?: string | undefined;
}
