import { generateKeyPairSync } from 'node:crypto';
import Provider from 'oidc-provider';
import { expect, test } from 'vitest';
import { gatewayDocuments, startGateway } from '../support/gateway.ts';
import { gatewayPolicy, tokenCheck } from '../support/gateway-policies.ts';
import { serveOnLoopback } from '../support/loopback.ts';

/** With characters that have to be form-encoded in `Authorization`. */
const CLIENT_SECRET = 'pass:word & 100%+';

async function startTokenServer() {
  const url = await serveOnLoopback((request, response) => listener(request, response));
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const provider = new Provider(url, {
    clients: [
      {
        client_id: 'gateway',
        client_secret: CLIENT_SECRET,
        grant_types: ['client_credentials'],
        response_types: [],
      },
    ],
    scopes: ['read', 'write', 'offline_access'],
    jwks: { keys: [privateKey.export({ format: 'jwk' })] },
    cookies: { keys: ['for-this-test'] },
    ttl: { ClientCredentials: 600, RefreshToken: 600, Grant: 600 },
    features: {
      clientCredentials: { enabled: true },
      devInteractions: { enabled: false },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true },
    },
  });
  const listener = provider.callback();
  const post = (path, form) =>
    fetch(url + path, {
      method: 'POST',
      headers: { authorization: `Basic ${btoa(`gateway:${encodeURIComponent(CLIENT_SECRET)}`)}` },
      body: new URLSearchParams(form),
    });
  return { url, provider, post };
}

test("of oidc-provider's tokens, only a plain access token gets through", async () => {
  const { url, provider, post } = await startTokenServer();
  const policiesWith = (fields) => {
    const check = tokenCheck({
      url: `${url}/token/introspection`,
      scopes: ['read'],
      cacheTtl: '0s',
      ...fields,
    });
    return [gatewayPolicy('oauth', { check, failureMode: 'fail_closed' })];
  };
  const { send, node, upstream } = await startGateway({
    policies: policiesWith({}),
    server: { environment: { BYLAW_SECRET_INTROSPECTION: CLIENT_SECRET } },
  });
  const statusOf = async (token) =>
    (await send('/a', { headers: { authorization: `Bearer ${token}` } })).status;
  const issue = async (scope) =>
    (await (await post('/token', { grant_type: 'client_credentials', scope })).json()).access_token;
  const client = await provider.Client.find('gateway');
  const bound = (binding) =>
    new provider.ClientCredentials({ client, scope: 'read', ...binding }).save();
  const grantId = await new provider.Grant({ clientId: 'gateway', accountId: 'someone' }).save();
  const refresh = await new provider.RefreshToken({
    client,
    grantId,
    accountId: 'someone',
    scope: 'read',
  }).save();
  const access = await issue('read');
  const tokens = [
    access,
    await issue('write'),
    await bound({ jkt: 'key' }),
    await bound({ 'x5t#S256': 'certificate' }),
    'made-up',
  ];
  expect(await Promise.all(tokens.map(statusOf))).toEqual([200, 403, 401, 401, 401]);

  // Only the missing `token_type` tells this server's refresh tokens apart.
  const answer = await (await post('/token/introspection', { token: refresh })).json();
  expect([answer.active, answer.scope, answer.token_type]).toEqual([true, 'read', undefined]);
  await node.swap(
    gatewayDocuments(upstream.url, { policies: policiesWith({ requireTokenType: true }) }),
  );
  expect([await statusOf(access), await statusOf(refresh)]).toEqual([200, 401]);
  await post('/token/revocation', { token: access });
  expect(await statusOf(access)).toBe(401);
});
