import { once } from 'node:events';
import { request } from 'node:http';
import { apiVersion, orders, subscriptionTo } from './catalog.ts';
import { apiKey, keyOf } from './keys.ts';
import { LOOPBACK, sendJson, startLoopback } from './loopback.ts';
import { settings } from './project.ts';
import { startServer } from './server.ts';
import { sharedServer } from './shared-server.ts';

/** `orders` v1 below `/base` of an upstream, with the subscribers `shop` and `till`. */
export function gatewayDocuments(
  url,
  { policies = [], api = {}, plan = {}, version = {}, set = {} } = {},
) {
  const routes = [{ name: 'refund', method: 'POST', path: '/orders/:id/refund' }];
  const plans = [{ name: 'free', ...plan }];
  return [
    { ...orders(apiVersion('v1', { upstream: `${url}/base`, routes, plans, ...version })), ...api },
    subscriptionTo('v1'),
    subscriptionTo('v1', { name: 'till-v1', app: 'Kasse Köln', key: 'till' }),
    ...['shop', 'till', 'stranger'].map((name) => apiKey(name, ['client'])),
    settings({ audit: { decisions: 'off' }, ...set }),
    ...policies,
  ];
}

/** Sends the path as it is written. `open` gives the request, which the caller ends. */
export function consumerOf(url) {
  const open = (path, { key = 'shop', method = 'GET', headers = {}, api = 'orders' } = {}) => {
    const all = { ...(key && { 'x-api-key': keyOf(key) }), ...headers };
    return request(url, { method, path: `/gateway/${api}${path}`, headers: all });
  };
  const send = async (path, { body = undefined, ...options } = {}) => {
    const [response] = await once(open(path, options).end(body), 'response');
    const bytes = Buffer.concat(await response.toArray());
    const { statusCode: status, headers } = response;
    const text = bytes.toString();
    return { status, headers, bytes, text, json: () => JSON.parse(text) };
  };
  return { open, send };
}

async function inFront(start, { handle = undefined, ...terms }) {
  const upstream = await startLoopback(handle ?? ((response) => sendJson(response, { ok: true })));
  const documents = gatewayDocuments(upstream.url, terms);
  const node = await start(documents);
  return { ...consumerOf(node.url), node, upstream, documents };
}

/** A node in front of a real upstream, whose `handle` may be replaced. */
export function startGateway({ server = {}, ...terms } = {}) {
  return inFront((documents) => startServer(documents, { allowNet: LOOPBACK, ...server }), terms);
}

/** The same on a `sharedServer` with these options. */
export function sharedGateway(server = {}) {
  const start = sharedServer({ allowNet: LOOPBACK, ...server });
  return (terms = {}) => inFront(start, terms);
}
