// The Slack adapter, which posts to an incoming webhook or, with a bot token, through web-api.ts.
// message.ts validates a payload and fits it to Slack's limits, and alert.ts formats alerts.

import { stringifyExactJson } from '../../../base/exact-json.ts';
import { pluralize } from '../../../base/text.ts';
import type { ProviderOf } from '../../../model/notifications/provider.ts';
import type { TextOrSecret } from '../../../model/schema/providers/provider-fields.ts';
import type { OutboundResponse } from '../../../runtime/outbound/http-client.ts';
import type { Adapter } from '../adapter.ts';
import { mentionsFor } from '../chat/content.ts';
import { unsentNote } from '../notes.ts';
import { invalidPayload } from '../payload.ts';
import type { ProviderMessage } from '../provider.ts';
import type { ProviderCall } from '../provider-call.ts';
import { everyRoute, routeOf } from '../routes.ts';
import { alert } from './alert.ts';
import { messageFieldsOf, slackMessageOf, validate } from './message.ts';
import { callApi, postWithToken } from './web-api.ts';

type Settings = ProviderOf<'slack'>;

/** The entry of `channels` that a payload asks for. Without that list, a payload has no say. */
function chosenChannel(
  { payload }: ProviderMessage,
  { channel, channels }: Settings,
): string | undefined {
  if (!channels || typeof payload.channel !== 'string') return undefined;
  const wanted = payload.channel.replace(/^#/, '');
  return [channel, ...channels].find((one) => one?.replace(/^#/, '') === wanted);
}

/** Undefined for a message that is sent with the bot token. */
function webhookFor(message: ProviderMessage, settings: Settings): TextOrSecret | undefined {
  if (chosenChannel(message, settings)) return undefined;
  return routeOf(message, settings.routes) ?? settings.url;
}

function post(url: TextOrSecret, message: object, call: ProviderCall): Promise<OutboundResponse> {
  const headers = { 'content-type': 'application/json' };
  return call.request({ url: call.reveal(url), headers, body: stringifyExactJson(message) });
}

/** A live webhook refuses an empty message for being empty; a dead one gives another reason. */
async function probe(url: TextOrSecret, call: ProviderCall): Promise<void> {
  const response = await post(url, {}, call);
  const reason = response.body.toString();
  if (response.status === 400 && /^(no_text|invalid_payload|missing_text)/.test(reason)) return;
  throw call.failure(response, { reason });
}

export const slack: Adapter<Settings> = {
  alert,

  validate(payload, settings, message) {
    validate(payload);
    const { channel, channels } = settings;
    if (!channels || payload.channel === undefined || chosenChannel(message, settings)) return;
    const allowed = [...new Set([channel, ...channels])].join(', ');
    throw invalidPayload(`channel is not one that the provider allows (use one of ${allowed})`);
  },

  note(payload, { channels }) {
    return unsentNote(payload, [...messageFieldsOf(payload), ...(channels ? ['channel'] : [])]);
  },

  destination(message, settings) {
    const chosen = chosenChannel(message, settings);
    return chosen && chosen !== settings.channel ? chosen : webhookFor(message, settings);
  },

  // Slack takes no empty file.
  carries: (attachments, settings, message) =>
    webhookFor(message, settings) ? [] : attachments.filter(({ dataBase64 }) => dataBase64 !== ''),

  async send(message, settings, call) {
    const native = slackMessageOf(message.payload, mentionsFor(message, settings.mentions));
    const url = webhookFor(message, settings);
    if (!url) {
      const channel = chosenChannel(message, settings) ?? settings.channel ?? '';
      return { body: await postWithToken({ ...native, channel }, message, settings, call) };
    }
    const response = await post(url, native, call);
    const body = response.body.toString().trim();
    if (response.status === 200 && body === 'ok') return { body };
    throw call.failure(response, { reason: body });
  },

  async check(settings, call) {
    const urls = everyRoute(settings.url, settings.routes);
    await Promise.all(urls.map((url) => probe(url, call)));
    const found = urls.length > 0 ? [`found ${pluralize(urls.length, 'live webhook')}`] : [];
    if (settings.token) {
      await callApi('auth.test', {}, settings, call);
      found.push('the token is accepted');
    }
    return found.join('; ');
  },
};
