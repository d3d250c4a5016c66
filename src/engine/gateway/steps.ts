import { CelError } from '../../cel/error.ts';
import type { Frame } from '../../cel/frame.ts';
import { gatewaySideOf, textPathsOf } from '../../model/policy/policy-reads.ts';
import { isAffected, type Read } from '../../model/policy/reads.ts';
import { variablesOf } from '../../model/snapshot/project-variables.ts';
import type {
  CompiledCondition,
  CompiledPolicy,
  SnapshotContent,
} from '../../model/snapshot/snapshot.ts';
import type { LinkContext } from '../link-context.ts';
import type { LinkedPolicy } from '../linked-policy.ts';
import { linkPolicy } from '../plan.ts';
import type { RequestState } from '../request-state.ts';
import { type BodyContent, MASKED_STREAM } from './content.ts';
import { asGatewayState, SIDES, type Side } from './state.ts';
import { streamMaskOf } from './stream-mask.ts';

/** A policy is linked once, however many plans it is in. */
export interface ScopedStep {
  readonly policy: CompiledPolicy;
  readonly step: LinkedPolicy;
  /** The bodies that it reads or changes. */
  readonly bodies: readonly Side[];
  /** The name of an exception that holds, if that can be told without the body of the answer. */
  readonly exceptionByHead: (state: RequestState) => string | undefined;
}

/** What one part of a policy needs of the bodies. */
export interface BodyNeeds {
  readonly sides: readonly Side[];
  readonly requestFields: boolean;
  /** A mask has done its work on an event stream, and does not fault on one. */
  readonly isStreamMask: () => boolean;
}

const HIDDEN_FIELDS = new CelError(
  'the request body has fields that cannot be read: it is a form, or is not one JSON value',
);

type ReadsIn = (condition: CompiledCondition | undefined) => Read[];

function needsOf(reads: readonly Read[], policy: CompiledPolicy): BodyNeeds {
  const ofBody = (side: Side): Read[] => reads.filter((read) => isAffected(read, [side, 'body']));
  return {
    isStreamMask: () => streamMaskOf(policy) !== undefined,
    sides: SIDES.filter((side) => ofBody(side).length > 0),
    // A policy that fails open is more useful checking the fields that it can see than faulting.
    requestFields:
      policy.failureMode === 'fail_closed' && ofBody('request').some(({ path }) => path.length > 2),
  };
}

function readsOfCheck(policy: CompiledPolicy, readsIn: ReadsIn): Read[] {
  const { check, phase } = policy;
  switch (check?.type) {
    case 'expression':
      return readsIn(check.expression);
    case 'rate_limit':
      return readsIn(check.key);
    case 'pii':
      // It scans all of a body that is not JSON, so no field is hidden from it.
      return textPathsOf(check.fields, { entry: 'gateway', policy }).map((path) => ({
        path: path.slice(0, 2),
      }));
    case 'injection':
      return textPathsOf(check.fields, { entry: 'gateway', policy }).map((path) => ({ path }));
    case 'validator':
      return phase === 'error' ? [] : [{ path: [gatewaySideOf(phase), 'body'] }];
    default:
      return [];
  }
}

function readsOfAction({ action, phase }: CompiledPolicy, readsIn: ReadsIn): Read[] {
  if (action.type === 'cache') return readsIn(action.key);
  return action.type === 'modify' && action.set.body
    ? [{ path: [gatewaySideOf(phase), 'body'] }]
    : [];
}

function faultIn(
  state: RequestState,
  { sides, requestFields, isStreamMask }: BodyNeeds,
): CelError | undefined {
  const { contents } = asGatewayState(state);
  if (requestFields && contents.request.hidesFields) return HIDDEN_FIELDS;
  const isDone = (content: BodyContent): boolean => content === MASKED_STREAM && isStreamMask();
  return sides.map((side) => contents[side]).find((one) => one.fault && !isDone(one))?.fault;
}

/** A `when` has only the frame, so one that reads a body runs as the start of the check. */
function withWhen(
  when: (frame: Frame) => boolean | CelError,
  step: LinkedPolicy,
  needs: BodyNeeds,
): LinkedPolicy {
  const { check = () => true } = step;
  return {
    ...step,
    when: undefined,
    check: (state) => {
      const applies = faultIn(state, needs) ?? when(state.frame);
      return applies === true ? check(state) : applies;
    },
  };
}

interface PolicyNeeds extends Readonly<Record<'when' | 'check' | 'action' | 'message', BodyNeeds>> {
  exception(when: CompiledCondition): BodyNeeds;
}

export function bodyNeedsOf(policy: CompiledPolicy, content: SnapshotContent): PolicyNeeds {
  const readsIn: ReadsIn = (condition) =>
    condition ? variablesOf(content).readsOf(condition.lowered) : [];
  return {
    when: needsOf(readsIn(policy.when), policy),
    check: needsOf(readsOfCheck(policy, readsIn), policy),
    action: needsOf(readsOfAction(policy, readsIn), policy),
    message: needsOf(readsIn(policy.messageExpression), policy),
    exception: (when) => ({
      ...needsOf(readsIn(when), { ...policy, failureMode: 'fail_closed' }),
      isStreamMask: () => false,
    }),
  };
}

/** Each part of a policy faults on a body that cannot be read only if that part needs it. */
export function linkScopedStep(context: LinkContext): ScopedStep {
  const { policy, content } = context;
  const ofParts = bodyNeedsOf(policy, content);
  const { when: inWhen, check: inCheck, action: inAction } = ofParts;
  let step = linkPolicy(undefined, context);
  const { when, check, act } = step;
  if (check && inCheck.sides.length > 0) {
    step = { ...step, check: (state) => faultIn(state, inCheck) ?? check(state) };
  }
  if (inAction.sides.length > 0) {
    step = { ...step, act: (state, finding) => faultIn(state, inAction) ?? act(state, finding) };
  }
  if (when && inWhen.sides.length > 0) step = withWhen(when, step, inWhen);
  const exceptions = step.exceptions?.map((exception) => {
    const needs = ofParts.exception(exception.when);
    // An exception holds for no request whose body it needs and cannot read.
    const holds = (state: RequestState): boolean =>
      !faultIn(state, needs) && exception.holds(state);
    return { ...exception, holds, sides: needs.sides };
  });
  const needs = [inWhen, inCheck, inAction, ofParts.message];
  return {
    policy,
    step: exceptions ? { ...step, exceptions } : step,
    bodies: [...needs, ...(exceptions ?? [])].flatMap(({ sides }) => sides),
    exceptionByHead: (state) =>
      exceptions?.find(({ sides, holds }) => !sides.includes('response') && holds(state))?.name,
  };
}
