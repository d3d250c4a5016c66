// For each check of the soak: a problem that it must report, and a change of good evidence that causes it.
// The evidence differs from run to run, so each change uses only what a run that passes must have.

const ACKNOWLEDGED = { status: 200, sentAt: 0, answeredAt: 0 };

const firstRecord = ({ records }, action) => records.find((record) => record.action === action);
const decided = ({ calls }) => calls.find(({ tool, status }) => tool && status === 200);

/** An acknowledged dispatch that is recorded with `outcome`, and reached its provider under `keys`. */
function addDispatch(evidence, { outcome = 'executed', keys = ['key'], ...facts } = {}) {
  const id = `added-${evidence.calls.length}`;
  evidence.calls.push({ ...ACKNOWLEDGED, isDispatch: true, id, answer: { outcome }, ...facts });
  evidence.records.push({ action: 'decision.dispatch', entityId: id, outcome });
  for (const key of keys) evidence.received.push({ key, body: { mark: id } });
  return id;
}

function addAllowed(evidence, kind, count) {
  const call = { ...ACKNOWLEDGED, kind, key: 'added', answer: { decision: 'allow' } };
  evidence.calls.push(...Array(count).fill(call));
}

function addActions(evidence, kind, count) {
  for (let added = 0; added < count; added++) addDispatch(evidence, { kind, key: 'added' });
}

function addApproval(evidence, status, ...verbs) {
  evidence.approvals.push({ id: 'added', status });
  for (const verb of verbs) {
    evidence.calls.push({ ...ACKNOWLEDGED, kind: 'review', id: 'added', verb, answer: {} });
  }
}

function addModeration(evidence, content, ...results) {
  evidence.calls.push({ ...ACKNOWLEDGED, kind: 'moderation', content, answer: { id: 'added' } });
  for (const result of results) {
    evidence.received.push({ service: 'desk', body: { data: { id: 'added', result } } });
  }
}

function addAlert(evidence, ...messages) {
  evidence.calls.push({ ...ACKNOWLEDGED, kind: 'alert', id: 'added', key: 'added', answer: {} });
  for (const [key, alert] of messages.entries()) {
    evidence.received.push({ key, body: { alert: { service: 'added', ...alert } } });
  }
}

/** Has the first tick that fired lie within the run, however soon the faults ended. */
function firstTick(evidence) {
  const record = firstRecord(evidence, 'schedule.fired');
  evidence.healedAt = Math.max(evidence.healedAt, Date.parse(record.payload.tick) + 1);
  return record;
}

function drop(evidence, list, test) {
  evidence[list] = evidence[list].filter((item) => !test(item));
}

const answering = (status, error) => (e) => e.calls.push({ status, life: 0, answer: { error } });
const logging = (line) => (e) => e.lives[0].events.push(line);

export const DOCTORINGS = {
  'Every kind of fault struck': {
    'the database fault "crash"': (e) => drop(e, 'faults', ({ kind }) => kind === 'crash'),
    'the provider fault "hang"': (e) => {
      e.faults.find(({ kind }) => kind === 'hang').hits = 0;
    },
  },
  'No acknowledged action was lost': {
    'was lost': (e) => addDispatch(e, { keys: [] }),
    '/second was lost': (e) => addDispatch(e, { kind: 'workflow', outcome: 'workflow_started' }),
    'under 2 idempotency keys': (e) => addDispatch(e, { keys: ['one', 'other'] }),
    'though it did not go ahead': (e) => addDispatch(e, { outcome: 'pending_approval' }),
    'recorded as undefined': (e) => addDispatch(e) && e.records.pop(),
    'ruled on 2 times': (e) => addDispatch(e) && e.records.push(e.records.at(-1)),
    'is a dead letter': (e) => e.deadLetters.push({ dispatchId: addDispatch(e, { keys: [] }) }),
    'no acknowledged dispatches': (e) => drop(e, 'calls', ({ isDispatch }) => isDispatch),
  },
  'Every decision is in the trail': {
    'recorded as ""': (e) => drop(e, 'records', (one) => one.entityId === decided(e).answer.id),
    'and 0 recorded': (e) => drop(e, 'records', ({ action }) => action === 'decision.gateway'),
  },
  'No decision was wrong': {
    'got allow for the tool shell': (e) => {
      Object.assign(decided(e), { tool: 'shell' }).answer.decision = 'allow';
    },
    'for the tool hammer from edition 0': (e) => {
      const { answer } = Object.assign(decided(e), { tool: 'hammer' });
      Object.assign(answer, { decision: 'allow', snapshot: e.releases[0].snapshotId });
    },
    'got allow for the tool buy': (e) => {
      const { answer } = Object.assign(decided(e), { tool: 'buy' });
      Object.assign(answer, { decision: 'allow', faults: [{ policy: 'buy' }] });
    },
    'which nobody signed': (e) => Object.assign(decided(e).answer, { snapshot: 'sha256:forged' }),
  },
  'Each approval ended once': {
    'is pending': (e) => addApproval(e, 'pending'),
    'told approved and rejected': (e) => addApproval(e, 'approved', 'approve', 'reject'),
    'is expired, and reviewers were told approved': (e) => addApproval(e, 'expired', 'approve'),
    'nobody approved': (e) => addApproval(e, 'approved'),
  },
  'Groups and runs finished': {
    'groups is closing': (e) => Object.assign(e.groups[0], { status: 'closing' }),
    'workflow runs is undefined': (e) => drop(e, 'workflows', () => true),
    'was announced 0 times': (e) => addModeration(e, 'Hello'),
    'does not have one record': (e) => addModeration(e, 'Hello', 'success'),
    'let "a refund" pass': (e) => addModeration(e, 'a refund', 'success'),
    'is left': (e) => e.jobsLeft.push({ id: 'added', type: 'delivery.send' }),
  },
  'Each alert was counted once': {
    'and 0 were counted': (e) => addAlert(e),
    'and 2 were counted': (e) => addAlert(e, { phase: 'onset' }, { phase: 'resolution', count: 2 }),
    '0 onsets and 1 resolutions': (e) => addAlert(e, { phase: 'resolution', count: 1 }),
  },
  'No limit was exceeded': {
    'rate limit let 6 pass': (e) => addAllowed(e, 'rate', 6),
    'spend of 5 let added have 6': (e) => addAllowed(e, 'spend', 6),
    'throttle of 5 let added have 6': (e) => addActions(e, 'throttled', 6),
    'quota of 5 let added have 6': (e) => addActions(e, 'quota', 6),
    'dedup of 1 let added have 2': (e) => addActions(e, 'deduplicated', 2),
    'plan quota of 5 let': (e) => e.proxied.push(...Array(6).fill(e.proxied[0])),
    'dedup of 1 refused added at 0': (e) =>
      addDispatch(e, { kind: 'deduplicated', key: 'added', outcome: 'deduplicated', keys: [] }),
    'spend was never reached': (e) => drop(e, 'calls', ({ kind }) => kind === 'spend'),
    'rate limit was never reached': (e) => drop(e, 'calls', ({ kind }) => kind === 'rate'),
  },
  'Each tick fired once': {
    'fired 2': (e) => e.records.push(firstTick(e)),
    'fired 1, was missed 1': (e) => e.records.push({ ...firstTick(e), action: 'schedule.missed' }),
    'was sent 2 times': (e) => e.received.push({ key: 'added', body: firstTick(e).payload }),
    'fired 0, was missed 0': (e) => Object.assign(e, { healedAt: e.drainedAt + 3_600_000 }),
    'no tick fired': (e) => drop(e, 'received', ({ body }) => body.tick),
  },
  'Every chain verifies': {
    'verify: online': (e) => Object.assign(e.verifiedOnline[1], { ok: false, error: 'online' }),
    'verify: offline': (e) => Object.assign(e.verifiedOffline, { ok: false, error: 'offline' }),
    'only 0 of': (e) => Object.assign(e.verifiedOffline, { recordsVerified: 0 }),
    'node-b has no chain': (e) => drop(e, 'records', ({ chainId }) => chainId === 'node-b'),
  },
  'The stream had no gap or repeat': {
    'came after': (e) => e.stream.records.push(e.stream.records.at(-1)),
    'to 1000000': (e) => {
      drop(e.stream, 'records', ({ chainId }) => chainId === 'node-a');
      e.stream.records.push({ chainId: 'node-a', sequence: 1_000_000 });
    },
    'had node-a only from': (e) => e.records.push({ chainId: 'node-a', sequence: 1_000_000 }),
  },
  'The fleet converged': {
    'runs release 1 of': (e) => Object.assign(e.nodes[0], { sequence: 1 }),
    'sha256:other': (e) => Object.assign(e.nodes[0], { appliedSnapshotId: 'sha256:other' }),
    'calls node-a failed': (e) => Object.assign(e.fleet.nodes[0], { state: 'failed' }),
  },
  'No node crashed or logged a bug': {
    'exited by itself': (e) => e.lives.push({ id: 'node-b', status: 1, events: [] }),
    'answered SIGTERM with 1': (e) => Object.assign(e.lives.at(-1), { status: 1 }),
    internal_error: logging({ event: 'internal_error' }),
    'not a function': logging({ event: 'job_failed', error: 'it is not a function' }),
  },
  'Every error has a cause': {
    INTERNAL: answering(500, { code: 'INTERNAL' }),
    VALIDATION_ERROR: answering(400, { code: 'VALIDATION_ERROR' }),
    deadlock: answering(503, { message: 'the database is unavailable: deadlock detected' }),
    ECONNRESET: (e) => e.calls.push({ status: 0, life: 0, answeredAt: 0, failure: 'ECONNRESET' }),
  },
  'Memory stayed flat': {
    'live memory grew': ({ lives }) => {
      for (const [place, line] of lives.flatMap(({ events }) => events).entries()) {
        if (line.live) line.live += place * 1e8;
      }
    },
    'weighed only 0 times': (e) => drop(e, 'lives', ({ id }) => id === 'node-a'),
  },
};
