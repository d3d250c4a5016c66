import { randomUUID } from 'node:crypto';
import { type IncomingMessage, request as plainRequest, type RequestOptions } from 'node:http';
import { request as secureRequest } from 'node:https';
import { type ForwardProxy, proxyFor } from '../base/proxy.ts';
import { connectThroughProxy, overSocket } from '../base/proxy-tunnel.ts';
import { baseOf, bearer } from '../client/connection.ts';
import { parseJson } from '../client/shapes.ts';
import { ALERT_LIMITS, type Alert } from '../model/notifications/alert.ts';
import {
  alertFingerprintOf,
  DEFAULT_STACK_DEPTH,
} from '../notifications/alerts/aggregation/fingerprint.ts';
import { unrefSocket } from '../runtime/outbound/background-socket.ts';
import {
  kindOfStatus,
  OutboundError,
  toOutboundError,
} from '../runtime/outbound/outbound-error.ts';
import { readGuardedProxy } from '../runtime/outbound/proxy-setting.ts';
import { parseRetryAfter } from '../runtime/outbound/retry.ts';
import { messageIn, propertyOf } from './capture.ts';
import type { AlertPipeline } from './destination.ts';
import type { BufferedAlert } from './journal.ts';
import type { NodeOptions } from './options.ts';

const TIMEOUT_MS = 10_000;
const MAX_RESPONSE_LENGTH = 65_536;
const BATCH = 100;

/** As in a node, only if `BYLAW_PROXY` is set. Never for plain HTTP, which would show it the key. */
function proxyOf(url: URL): ForwardProxy | undefined {
  const isWanted = url.protocol === 'https:' && readGuardedProxy(process.env);
  return isWanted ? proxyFor(url, process.env) : undefined;
}

async function tunnel(proxy: ForwardProxy, url: URL, signal: AbortSignal): Promise<RequestOptions> {
  try {
    return overSocket(await connectThroughProxy(proxy, { url, signal, onSocket: unrefSocket }));
  } catch (error) {
    throw toOutboundError(error);
  }
}

/** Avoids `fetch`, whose socket would keep the process alive while a node does not answer. */
function post(url: URL, body: string, options: RequestOptions): Promise<Answer> {
  return new Promise<Answer>((resolve, reject) => {
    const open = url.protocol === 'https:' ? secureRequest : plainRequest;
    const request = open(url, { method: 'POST', agent: false, ...options });
    const late = new OutboundError('connection', `no answer came within ${TIMEOUT_MS} ms`);
    const timer = setTimeout(() => request.destroy(late), TIMEOUT_MS).unref();
    request.on('close', () => clearTimeout(timer));
    request.on('socket', unrefSocket);
    request.on('error', reject);
    request.on('response', (response) => read(response).then(resolve, reject));
    request.end(body);
  }).catch((error) => Promise.reject(toOutboundError(error)));
}

interface Answer {
  readonly response: IncomingMessage;
  readonly body: unknown;
}

async function read(response: IncomingMessage): Promise<Answer> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8')) {
    text += chunk;
    if (text.length > MAX_RESPONSE_LENGTH) break;
  }
  return { response, body: parseJson(text) };
}

/** Only a node's own refusal of the alerts is final. A wrong key or address can still be fixed. */
function failureOf({ response: { statusCode: status = 0, headers }, body }: Answer): Error {
  const reason = messageIn(propertyOf(propertyOf(body, 'error'), 'message'));
  const isFinal = kindOfStatus(status) === 'invalid_payload' && (reason !== '' || status === 413);
  const error = new Error(`status ${status} (${reason || 'not the answer of a Bylaw node'})`);
  const retryAfterMs = parseRetryAfter(headers, Date.now());
  return Object.assign(error, { retryable: !isFinal, retryAfterMs });
}

/** The node aggregates. Each alert keeps its id through every try, so the node counts it once. */
export function toNode({ url, apiKey, tenant }: NodeOptions): AlertPipeline {
  const address = new URL(`${baseOf(String(url))}/v1/alerts`);
  const proxy = proxyOf(address);
  const headers = {
    'content-type': 'application/json',
    ...(apiKey !== undefined && { authorization: bearer(apiKey) }),
  };
  const send = async (entries: readonly BufferedAlert[], signal: AbortSignal): Promise<void> => {
    const alerts = entries.map(({ id, alert }) => ({ id, ...alert }));
    const body = JSON.stringify({ alerts, tenant });
    // A node may close the connection on a body this long before its refusal can be read.
    if (Buffer.byteLength(body) > ALERT_LIMITS.requestBytes) {
      throw new OutboundError('invalid_payload', 'the request is larger than a node accepts');
    }
    const route = proxy && (await tunnel(proxy, address, signal));
    const answer = await post(address, body, { headers, signal, ...route });
    if (typeof propertyOf(answer.body, 'accepted') !== 'number') throw failureOf(answer);
  };
  const single = (alert: Alert): BufferedAlert => {
    const kind = alertFingerprintOf(alert, { stackDepth: DEFAULT_STACK_DEPTH, normalizers: [] });
    return { id: randomUUID(), kind, alert };
  };
  return {
    destinations: [{ name: 'node', batch: BATCH, send }],
    accept: (alert) => [single(alert)],
    single,
    close: () => {},
  };
}
