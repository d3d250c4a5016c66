import { millisecondsOf } from '../base/duration.ts';
import { decodeText } from '../base/encoding.ts';
import { Overloaded } from '../base/overloaded.ts';
import type { Introspection, IntrospectionPort } from '../model/gateway/gateway.ts';
import { OAUTH_DEFAULTS, type OauthCheck } from '../model/schema/gateway-policy.ts';
import type { HttpClient } from '../runtime/outbound/http-client.ts';
import { toOutboundError } from '../runtime/outbound/outbound-error.ts';
import { OverloadWatch } from '../runtime/outbound/own-overload.ts';
import type { ResolvedSecrets } from '../runtime/outbound/secrets.ts';

const MAX_ANSWER_BYTES = 64 * 1024;

/** Token introspection (RFC 7662). Errors never quote the server, which may echo the token. */
export class TokenIntrospector implements IntrospectionPort {
  readonly #outbound: HttpClient;
  readonly #secrets: ResolvedSecrets;

  constructor(outbound: HttpClient, secrets: ResolvedSecrets) {
    this.#outbound = outbound;
    this.#secrets = secrets;
  }

  async introspect(check: OauthCheck, token: string): Promise<Introspection> {
    // RFC 6749 has both parts form-encoded before they are joined.
    const client = [check.clientId, this.#secrets.get(check.clientSecret).reveal()];
    const credentials = Buffer.from(client.map(encodeURIComponent).join(':')).toString('base64');
    const timeoutMs = millisecondsOf(check.timeout ?? OAUTH_DEFAULTS.timeout);
    // Loaded first, so that loading the client does not count as a stall.
    await this.#outbound.dispatcher();
    const overload = new OverloadWatch(timeoutMs);
    try {
      const { body } = await this.#outbound.call({
        url: check.url,
        headers: {
          accept: 'application/json',
          authorization: `Basic ${credentials}`,
          'content-type': 'application/x-www-form-urlencoded',
        },
        body: new URLSearchParams({ token, token_type_hint: 'access_token' }).toString(),
        timeoutMs,
        maxResponseBytes: MAX_ANSWER_BYTES,
      });
      return parse(body);
    } catch (error) {
      const failure = toOutboundError(error);
      if (!overload.explains(failure)) return { error: failure.message };
      throw new Overloaded('OVERLOADED', 'token server: the node was too busy to get its answer');
    } finally {
      overload.end();
    }
  }
}

function parse(body: Buffer): Introspection {
  try {
    return { answer: JSON.parse(decodeText(body)) };
  } catch {
    return { error: 'the answer is not JSON' };
  }
}
