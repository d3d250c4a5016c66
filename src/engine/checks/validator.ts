import { stringifyExactJson } from '../../base/exact-json.ts';
import { CelError } from '../../cel/error.ts';
import type { ValidatorSubject } from '../../model/guardrails/validator.ts';
import type { ValidatorOutcome } from '../../model/guardrails/validator-answer.ts';
import type { EntryPoint } from '../../model/schema/policy.ts';
import { OverloadFault } from '../catch-faults.ts';
import { dispatchStateOf } from '../dispatch/state.ts';
import { asGatewayState } from '../gateway/state.ts';
import type { CheckLinker } from '../link-context.ts';
import { invalidSnapshot } from '../load-snapshot.ts';
import type { RequestState } from '../request-state.ts';
import type { CheckOutcome } from './check.ts';

const NO_PORT = { error: 'this engine was given no way to ask validators' };

const SUBJECTS: Record<EntryPoint, (state: RequestState) => ValidatorSubject> = {
  enforce: callSubjectOf,
  moderate: callSubjectOf,
  dispatch: actionSubjectOf,
  gateway: exchangeSubjectOf,
};

export const linkValidatorCheck: CheckLinker<'validator'> = (check, context) => {
  const { content, policy, entry } = context;
  const validator = content.validators.find(({ name }) => name === check.validator);
  if (!validator) throw invalidSnapshot(`${policy.name} needs the validator ${check.validator}`);
  const conclude = (outcome: ValidatorOutcome): CheckOutcome => findingOf(validator.name, outcome);
  return (state) => {
    const subject = SUBJECTS[entry](state);
    const question = { validator, policy: policy.name, subject, decisionId: state.id };
    const outcome = state.port('validators')?.ask(question) ?? NO_PORT;
    return outcome instanceof Promise ? outcome.then(conclude) : conclude(outcome);
  };
};

/** `tool` has a default, but a validator must be able to tell that from "not stated". */
function callSubjectOf({ variables, request }: RequestState): ValidatorSubject {
  return {
    ...variables,
    tool: request.tool && variables.tool,
  } as ValidatorSubject;
}

function actionSubjectOf(state: RequestState): ValidatorSubject {
  const { payload, tenant, metadata } = dispatchStateOf(state).variables.action;
  return { phase: 'pre', input: stringifyExactJson(payload), orgId: tenant, metadata };
}

/** Headers and the query stay out, since they carry the caller's credentials. */
function exchangeSubjectOf(state: RequestState): ValidatorSubject {
  const { variables, contents } = asGatewayState(state);
  const { phase, consumer, request, error } = variables;
  const metadata = { ...consumer, method: request.method, path: request.path };
  if (phase === 'pre') return { phase, input: contents.request.text, metadata };
  return { phase, output: error?.message ?? contents.response.text, metadata };
}

/** The finding's `data` is the `ValidatorAnswer`, also when it allows. */
function findingOf(validator: string, outcome: ValidatorOutcome): CheckOutcome {
  if ('error' in outcome) {
    const Fault = outcome.overloaded ? OverloadFault : CelError;
    return new Fault(`validator ${validator}: ${outcome.error}`);
  }
  const { decision, ...said } = outcome;
  if (decision === 'allow') return { passed: true, data: outcome };
  const finding = { details: { validator, ...said }, data: outcome };
  return decision === 'deny' ? finding : { ...finding, verdict: 'require_approval' };
}
