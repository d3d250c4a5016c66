import { BylawClient } from '../../src/client/index.ts';
import { ADMIN_TOKEN } from './http.ts';
import { startServer } from './server.ts';

/** A real node, and a client of it. `sent` has the body of each POST. */
export async function startWithClient(documents, serverOptions = {}, clientOptions = {}) {
  return withClient(await startServer(documents, serverOptions), clientOptions);
}

export function withClient(node, clientOptions = {}) {
  const sent = [];
  const client = new BylawClient({
    url: node.url,
    apiKey: ADMIN_TOKEN,
    fetch: (url, init) => {
      if (init.body) sent.push(JSON.parse(init.body));
      return fetch(url, init);
    },
    ...clientOptions,
  });
  return { node, client, sent };
}

export function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error('it did not fail')),
    (error) => error,
  );
}
