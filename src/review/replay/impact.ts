// Replay decides the same requests on the old and the new policies, and reports which decisions
// change and which policies cause that. The requests come from tests, JSON Lines or an audit
// export.

import { exactCanonicalJson } from '../../base/canonical-json.ts';
import { BylawError } from '../../base/errors.ts';
import { isObject } from '../../base/json.ts';
import { formatTimestamp } from '../../base/timestamp.ts';
import type { CompiledProject } from '../../compiler/compile-project.ts';
import type { CompiledTest } from '../../compiler/kinds/test.ts';
import { MissingAnswerError } from '../../engine/offline/answers.ts';
import { isDispatchRequest } from '../../engine/offline/dispatch.ts';
import type { OfflineRequest } from '../../engine/offline/offline.ts';
import { readExport } from '../../evidence/read-export.ts';
import { LIMITS } from '../../model/limits.ts';
import { readJsonRecords } from '../json-records.ts';
import { requestsOfCase } from '../tests/case-requests.ts';
import {
  mayBeDecision,
  RecordedRetries,
  recordIdOf,
  recordTimeOf,
  replayableRequestOf,
} from './audit-records.ts';
import { DecisionComparer } from './comparison.ts';
import { ImpactCounter, type RequestOrigin, type RequestSource } from './impact-counter.ts';
import type {
  Impact,
  Recording,
  RecordingImpact,
  ReplayProgress,
  UnreplayableReason,
} from './impact-report.ts';
import { MissingResponseError } from './later-phases.ts';
import { detectFormat } from './recording-format.ts';
import { RedactionChecker } from './redacted-request.ts';
import { TimeSorter } from './time-sorter.ts';

export interface ImpactOptions {
  /** A missing base allows everything. */
  readonly base: CompiledProject | undefined;
  readonly head: CompiledProject;
  readonly replay?: Recording | undefined;
  readonly onProgress?: ((progress: ReplayProgress) => void) | undefined;
  /** Read once, for requests that have no recorded time. The default is `Date.now`. */
  readonly clock?: () => number;
}

interface ReplayRun {
  readonly sides: readonly CompiledProject[];
  readonly comparison: DecisionComparer;
  readonly counter: ImpactCounter;
  readonly retries: RecordedRetries;
  readonly timeMs: number;
  /** Requests that have been read, but not yet replayed in time order. */
  waiting: number;
  readonly showProgress: () => void;
}

interface RecordedRequest extends OfflineRequest {
  readonly origin: RequestOrigin;
}

type RecordingExtent = Pick<RecordingImpact, 'span' | 'passedOver'>;

const REQUESTS_PER_PROGRESS = 1000;

/** Runs both sides over the requests in their tests and in a recording. */
export async function measureImpact(options: ImpactOptions): Promise<Impact> {
  const { base, head, replay, onProgress, clock = Date.now } = options;
  const counter = new ImpactCounter();
  const run: ReplayRun = {
    sides: base ? [head, base] : [head],
    comparison: await DecisionComparer.create(base?.snapshot, head.snapshot),
    counter,
    retries: new RecordedRetries(),
    timeMs: clock(),
    waiting: 0,
    showProgress: () =>
      onProgress?.({ requests: counter.counts.recorded.total, waiting: run.waiting }),
  };
  await replayTests(
    run,
    run.sides.flatMap((side) => side.tests),
  );
  const recording = replay ? await replayRecording(run, replay) : null;
  const { tests, recorded } = counter.counts;
  return {
    total: tests.total + recorded.total,
    changed: tests.changed + recorded.changed,
    unreplayable: tests.unreplayable + recorded.unreplayable,
    flips: counter.flips(),
    tests,
    recorded: recording,
    unreplayableReasons: counter.reasons(),
    defaultTime: recording?.format === 'requests' ? formatTimestamp(run.timeMs) : null,
  };
}

/** Returns a promise only if a side had to wait: one for each request would slow a long replay. */
function replayOne(
  run: ReplayRun,
  source: RequestSource,
  origin: RequestOrigin,
  request: OfflineRequest,
): Promise<void> | undefined {
  const { counter } = run;
  try {
    const difference = run.comparison.compare(request, source === 'recorded');
    if (difference instanceof Promise) {
      return difference.then(
        (found) => counter.addReplayed(source, origin, found),
        (error: unknown) => counter.addUnreplayable(source, origin, reasonOf(error)),
      );
    }
    counter.addReplayed(source, origin, difference);
  } catch (error) {
    counter.addUnreplayable(source, origin, reasonOf(error));
  }
  return undefined;
}

function reasonOf(error: unknown): UnreplayableReason {
  if (error instanceof MissingAnswerError) return 'no_answer';
  if (error instanceof MissingResponseError) return 'no_response';
  if (error instanceof BylawError && error.code === 'VALIDATION_ERROR') return 'invalid_request';
  throw error;
}

/** Cases that send the same requests at the same times count once, whatever they expect. */
async function replayTests(run: ReplayRun, tests: readonly CompiledTest[]): Promise<void> {
  const seen = new Set<string>();
  for (const test of tests) {
    for (const testCase of test.cases) {
      const { name, entry, steps } = testCase;
      const key = exactCanonicalJson([entry, steps.map(({ expect, path, ...sent }) => sent)]);
      if (seen.has(key)) continue;
      seen.add(key);
      for (const { number, request } of requestsOfCase(testCase)) {
        const step = steps.length > 1 ? ` (step ${number})` : '';
        await replayOne(run, 'tests', `${test.name}: ${name}${step}`, request);
      }
      run.comparison.reset();
    }
  }
}

async function replayRecording(run: ReplayRun, recording: Recording): Promise<RecordingImpact> {
  const { format, chunks } = await detectFormat(recording.chunks);
  const replayAll = format === 'requests' ? replayRequests : replayExport;
  const extent = await replayAll(run, { chunks, name: recording.name });
  return { ...run.counter.counts.recorded, format, ...extent };
}

async function replayRequests(
  run: ReplayRun,
  { chunks, name }: Recording,
): Promise<RecordingExtent> {
  const bodyLimits = run.sides.map((one) => one.snapshot.content.settings.limits.enforceBodyBytes);
  const maxRecordLength = Math.max(LIMITS.fileBytes, ...bodyLimits);
  for await (const records of readJsonRecords(chunks, name, maxRecordLength)) {
    for (const { line, value } of records) {
      let item = 0;
      for (const request of Array.isArray(value) ? value : [value]) {
        const origin = request === value ? line : `item ${++item} of the list at line ${line}`;
        if (!isObject(request)) {
          run.counter.addUnreplayable('recorded', origin, 'invalid_request');
          continue;
        }
        const waiting = replayOne(run, 'recorded', origin, {
          entry: entryOf(request),
          request,
          timeMs: run.timeMs,
        });
        if (waiting) await waiting;
      }
    }
    run.showProgress();
  }
  return { span: null, passedOver: 0 };
}

function entryOf(request: Record<string, unknown>): OfflineRequest['entry'] {
  if ('consumer' in request) return 'gateway';
  return isDispatchRequest(request) ? 'dispatch' : 'enforce';
}

async function replayExport(run: ReplayRun, recording: Recording): Promise<RecordingExtent> {
  const replay = (request: OfflineRequest, origin: RequestOrigin): Promise<void> | undefined =>
    replayOne(run, 'recorded', origin, request);
  if (!run.comparison.isStateful) return readDecisions(run, recording, replay);
  // An export goes chain by chain, while counters need the calls of all nodes in time order.
  const order = new TimeSorter<RecordedRequest>();
  try {
    const extent = await readDecisions(run, recording, (request, origin) => {
      run.waiting++;
      return order.add({ ...request, origin });
    });
    for await (const request of order.sorted()) {
      await replay(run.retries.settlingFirstCall(request), request.origin);
      run.waiting--;
      if (run.counter.counts.recorded.total % REQUESTS_PER_PROGRESS === 0) run.showProgress();
    }
    return extent;
  } finally {
    await order.close();
  }
}

/** Calls `take` for each decision of an export that can be replayed, and counts the others. */
async function readDecisions(
  run: ReplayRun,
  { chunks, name }: Recording,
  take: (request: OfflineRequest, origin: RequestOrigin) => Promise<void> | undefined,
): Promise<RecordingExtent> {
  const contents = run.sides.map(({ snapshot }) => snapshot.content);
  const policies = contents.flatMap((content) => content.policies);
  const redaction = new RedactionChecker(policies, contents);
  let [first, last, passedOver] = [Infinity, -Infinity, 0];
  for await (const part of readExport(chunks, name)) {
    if (part.kind !== 'entries') continue;
    const decisions = part.entries.filter((one) => mayBeDecision(one) && !run.retries.add(one));
    passedOver += part.entries.length - decisions.length;
    for (const record of decisions) {
      const timeMs = recordTimeOf(record);
      if (timeMs !== undefined) [first, last] = [Math.min(first, timeMs), Math.max(last, timeMs)];
      const request = replayableRequestOf(record, redaction);
      if (typeof request === 'string') {
        run.counter.addUnreplayable('recorded', recordIdOf(record), request);
        continue;
      }
      const waiting = take(request, recordIdOf(record));
      if (waiting) await waiting;
    }
    run.showProgress();
  }
  return {
    span: first <= last ? { from: formatTimestamp(first), to: formatTimestamp(last) } : null,
    passedOver,
  };
}
