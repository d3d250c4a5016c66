// The Microsoft Teams adapter, which posts to a workflow's URL. card.ts builds the Adaptive Card
// and fits it to the size limit, and alert.ts formats alerts.

import { isObject } from '../../../base/json.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import type { OutboundResponse } from '../../../runtime/outbound/http-client.ts';
import { kindOfStatus } from '../../../runtime/outbound/outbound-error.ts';
import type { Adapter } from '../adapter.ts';
import { mentionsFor } from '../chat/content.ts';
import { checkReachable } from '../check-reachable.ts';
import { bodyOf } from '../payload.ts';
import type { FailureDetails } from '../provider-call.ts';
import { everyRoute, urlFor } from '../routes.ts';
import { alert } from './alert.ts';
import { note, teamsRequestOf, validate } from './card.ts';

type Settings = ProviderOf<'teams'>;

/** Workflows answer `{error}`. The retired connectors put a sentence in an answer with status 200. */
function explain(response: OutboundResponse): FailureDetails {
  const body = bodyOf(response);
  if (isObject(body) && isObject(body.error)) {
    const { code, message } = body.error;
    const reason = [code, message].filter((part) => typeof part === 'string').join(': ');
    return { reason, kind: code === 'WorkflowTriggerIsNotEnabled' ? 'configuration' : undefined };
  }
  if (typeof body !== 'string' || !/delivery failed|HTTP error/i.test(body)) return {};
  const status = /HTTP error (\d{3})/.exec(body)?.[1];
  return { reason: body, kind: status ? kindOfStatus(Number(status)) : undefined };
}

export const teams: Adapter<Settings> = {
  alert,
  validate(payload, { mentions }, message) {
    validate(payload);
    // Only building the request shows whether a card can be cut to fit.
    if (payload.adaptive_card) teamsRequestOf(payload, mentionsFor(message, mentions));
  },
  note,
  destination: urlFor,

  async send(message, settings, call) {
    const body = teamsRequestOf(message.payload, mentionsFor(message, settings.mentions));
    const url = call.reveal(urlFor(message, settings));
    const headers = { 'content-type': 'application/json' };
    const response = await call.requestOrThrow({ url, headers, body }, explain);
    const explanation = explain(response);
    if (explanation.reason) throw call.failure(response, explanation);
    return { status: response.status };
  },

  async check({ url, routes }, call) {
    const reached = await checkReachable(everyRoute(url, routes), call);
    return `${reached}; Teams cannot test a workflow without posting`;
  },
};
