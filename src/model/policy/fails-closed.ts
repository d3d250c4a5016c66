// It imports nothing, so the hook and the console can use it without loading the schemas.

/** Whether a fault of this policy blocks the request. One in shadow mode never does. */
export function failsClosed(policy: {
  readonly failureMode: string;
  readonly shadow?: boolean | undefined;
}): boolean {
  return policy.failureMode === 'fail_closed' && !policy.shadow;
}
