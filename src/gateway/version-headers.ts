import { pipeline, Transform } from 'node:stream';
import type { HeaderChanges } from '../model/gateway/gateway.ts';
import type { OutboundHeaders } from '../model/schema/outbound-headers.ts';
import { codingsOf } from '../runtime/outbound/body-streams.ts';
import { OutboundError } from '../runtime/outbound/outbound-error.ts';
import {
  MIN_CONCEALED_LENGTH,
  revealHeaders,
  scrubberOf,
} from '../runtime/outbound/secret-headers.ts';
import type { ResolvedSecrets } from '../runtime/outbound/secrets.ts';
import { decodedBody, type UpstreamAnswer } from '../runtime/outbound/upstream.ts';
import { dropBodyHeaders, type Headers, withChanges } from './headers.ts';

const ASTERISK = 0x2a;

/** The `headers` of a version. They are added after the policies, which never see them. */
export class VersionHeaders {
  readonly #changes: HeaderChanges;
  readonly #secrets: readonly Buffer[];

  constructor(written: OutboundHeaders, secrets: ResolvedSecrets) {
    const { encodings = [] } =
      scrubberOf(Object.values(written), secrets, MIN_CONCEALED_LENGTH) ?? {};
    this.#secrets = encodings.map((one) => Buffer.from(one));
    const searchable = encodings.length > 0 && { 'accept-encoding': 'identity' };
    this.#changes = { ...revealHeaders(written, secrets), ...searchable };
  }

  addTo(headers: Headers): Headers {
    return withChanges(headers, this.#changes);
  }

  /** An upstream may quote what it was sent. Asterisks keep the length, so the answer still streams. */
  conceal(answer: UpstreamAnswer, hasBody: boolean): UpstreamAnswer {
    if (this.#secrets.length === 0) return answer;
    const inText = (text: string): string =>
      this.#overwrite(Buffer.from(text, 'latin1')).toString('latin1');
    const headers: Headers = {};
    for (const [name, value = ''] of Object.entries(answer.headers)) {
      headers[name] = Array.isArray(value) ? value.map(inText) : inText(value);
    }
    if (!hasBody) return { ...answer, headers };
    const decoded = decodedBody(answer);
    if (!decoded) {
      answer.stream.destroy();
      throw new OutboundError('rejected', 'the answer has a content coding that is not supported');
    }
    if (codingsOf(headers).length > 0) dropBodyHeaders(headers);
    // The pipeline passes an error to the last stream, whose reader checks for one.
    return { ...answer, headers, stream: pipeline(decoded, this.#concealingStream(), () => {}) };
  }

  #concealingStream(): Transform {
    let held: Buffer = Buffer.alloc(0);
    return new Transform({
      transform: (chunk: Buffer, _encoding, done) => {
        const bytes = this.#overwrite(Buffer.concat([held, chunk]));
        const end = Math.min(...this.#secrets.map((secret) => startOfPartial(bytes, secret)));
        held = bytes.subarray(end);
        done(null, end > 0 ? bytes.subarray(0, end) : undefined);
      },
      flush: (done) => done(null, held.length > 0 ? held : undefined),
    });
  }

  #overwrite(bytes: Buffer): Buffer {
    for (const secret of this.#secrets) {
      for (
        let at = bytes.indexOf(secret);
        at >= 0;
        at = bytes.indexOf(secret, at + secret.length)
      ) {
        bytes.fill(ASTERISK, at, at + secret.length);
      }
    }
    return bytes;
  }
}

/** Where the bytes end in the beginning of the secret; or else their length. */
function startOfPartial(bytes: Buffer, secret: Buffer): number {
  for (let at = Math.max(0, bytes.length - secret.length + 1); at < bytes.length; at++) {
    if (
      bytes[at] === secret[0] &&
      secret.compare(bytes, at, bytes.length, 0, bytes.length - at) === 0
    )
      return at;
  }
  return bytes.length;
}
