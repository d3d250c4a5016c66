import type { DirectAnswer } from '../../model/gateway/gateway.ts';
import { encodeBody } from '../gateway/content.ts';
import { assertWritable } from '../gateway/modify.ts';
import { asGatewayState } from '../gateway/state.ts';
import type { ActionLinker } from './action.ts';

export const linkRespond: ActionLinker<'respond'> = (
  { status, headers = {}, body },
  { policy },
) => {
  assertWritable(headers, policy.name);
  const answer = { status, ...encodeBody(headers, body) };
  const answered: DirectAnswer = { outcome: 'responded', policy: policy.name, answer };
  return (state) => {
    asGatewayState(state).answered = answered;
  };
};
