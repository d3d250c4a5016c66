import { json } from 'node:stream/consumers';
import { pause } from './waiting.mjs';

/** Long enough that a node which is killed has calls in flight. */
const LATENCY_MS = 60;

export const PROVIDER_FAULTS = {
  'status 500': (response) => response.writeHead(500).end(),
  'status 429': (response) => response.writeHead(429, { 'retry-after': '1' }).end(),
  hang: () => {},
  reset: (response) => response.socket.resetAndDestroy(),
};

/** What the nodes call: providers, a webhook's endpoint, a validator and the gateway's upstream. */
export class Services {
  url = '';
  /** The messages that were taken, as `{service, key, body}`. One that met a fault is not among them. */
  received = [];
  /** The keys of the requests that the gateway let through. */
  proxied = [];
  fault = undefined;
  /** How many messages have met a fault. */
  hits = 0;

  static async start(stage) {
    const services = new Services();
    services.url = await stage.serve((request, response) =>
      // A node that is killed may leave its request unfinished.
      services.#answer(request, response).catch(() => response.destroy()),
    );
    return services;
  }

  async #answer(request, response) {
    const { url, headers } = request;
    const [, service, id] = url.split('/');
    const body = service === 'upstream' ? {} : await json(request);
    if (service === 'upstream') this.proxied.push({ id, key: headers['x-bylaw-subscription'] });
    else if (service !== 'judge') {
      if (this.fault) {
        this.hits++;
        return PROVIDER_FAULTS[this.fault](response);
      }
      if (body.isPoison) return response.writeHead(400).end();
      const key = headers['idempotency-key'] ?? headers['webhook-id'];
      this.received.push({ service, key, body });
    }
    await pause(LATENCY_MS);
    // A node that thaws may reuse a connection that has timed out, and the gateway never retries.
    if (service === 'upstream') response.setHeader('connection', 'close');
    response.setHeader('content-type', 'application/json').end('{"decision":"allow"}');
  }
}
