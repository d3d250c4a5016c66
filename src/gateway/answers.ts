import { pipeline, type Readable, Transform } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { BylawError, messageOf } from '../base/errors.ts';
import type { Body, Continue, Exchange, TextMasker } from '../model/gateway/gateway.ts';
import { type AnswerMemory, decodersFor } from '../runtime/outbound/body-streams.ts';
import { isEventStream } from '../runtime/outbound/header-values.ts';
import type { UpstreamAnswer } from '../runtime/outbound/upstream.ts';
import type { AdmittedRequest } from './admitted-request.ts';
import { bufferBody } from './bodies.ts';
import type { OutgoingAnswer } from './caller-connection.ts';
import {
  answerHeaders,
  dropBodyHeaders,
  dropHeaders,
  type Headers,
  withChanges,
} from './headers.ts';
import { mapLinks } from './links.ts';

/** An answer on its way to the `post` policies. */
export interface ReceivedAnswer extends OutgoingAnswer {
  /** The body as policies see it. Absent if no policy reads it. */
  readonly readable?: Body | undefined;
}

const UNREADABLE_STREAM: Body = {
  unreadable: 'it is a part of an event stream, or one in an unknown coding',
};

const hasNoBody = (method: string, status: number): boolean =>
  method === 'HEAD' || status === 204 || status === 304;

/** The upstream's answer as the caller may see it: with no secret, and no address of the upstream. */
export function publicAnswer(
  sent: UpstreamAnswer,
  { call, subscribed, address, ports }: AdmittedRequest,
): UpstreamAnswer & { headers: Headers } {
  const own = ports.versionHeaders.get(subscribed.version);
  const { status, headers, stream } =
    own?.conceal(sent, !hasNoBody(call.method, sent.status)) ?? sent;
  return { status, headers: mapLinks(answerHeaders(headers), address), stream };
}

/** Reads as little of the upstream's answer as policies and the cache need. */
export function receiveAnswer(
  { status, headers, stream }: UpstreamAnswer & { headers: Headers },
  exchange: Exchange,
  admitted: AdmittedRequest,
  memory: AnswerMemory,
): ReceivedAnswer | Promise<ReceivedAnswer> {
  const answer = { status, headers, body: stream };
  const reads = exchange.readsResponseBody;
  if (reads) dropHeaders(headers, ['accept-ranges']);
  if (hasNoBody(admitted.call.method, status)) {
    // These headers describe a body that policies might have changed.
    if (reads) dropBodyHeaders(headers);
    return answer;
  }
  if (isEventStream(headers)) return reads ? maskEvents(answer, exchange) : answer;
  const order = exchange.cacheInstructionFor(answer);
  if (!reads && !order) return answer;
  const { engine, ports, timeMs } = admitted;
  const limit = engine.snapshot.content.settings.limits.gatewayBodyBytes;
  const keep = (bytes: Uint8Array): Error | undefined =>
    memory.keepAnswer(reads ? bytes : bytes.length);
  return bufferBody(stream, headers, limit, keep).then(
    ({ raw, body }) => {
      const isWhole = body instanceof Uint8Array;
      const refusal = reads && isWhole && body !== raw && keep(body);
      if (refusal) throw refusal;
      if (order && isWhole) {
        const kept = body === raw ? headers : dropBodyHeaders({ ...headers });
        ports.cache.put(order, { status, headers: { ...kept }, body }, timeMs);
      }
      return { ...answer, body: raw ?? stream, ...(reads && { readable: body }) };
    },
    (error: unknown) => {
      // With no room to keep it for the cache, it can still stream.
      if (reads || !isOutOfRoom(error)) throw error;
      return answer;
    },
  );
}

export const isOutOfRoom = (error: unknown): boolean =>
  error instanceof BylawError && error.code === 'OVERLOADED';

function maskEvents(
  answer: OutgoingAnswer & { body: Readable },
  exchange: Exchange,
): ReceivedAnswer {
  const decoders = decodersFor(answer.headers);
  const masker = decoders && exchange.eventMasker(answer);
  if (!masker || !decoders) return { ...answer, readable: UNREADABLE_STREAM };
  const body = maskingStream(masker);
  // The pipeline passes an error to the last stream, and its reader closes the connection.
  pipeline([answer.body, ...decoders, body], () => {});
  return { status: answer.status, headers: dropBodyHeaders(answer.headers), body };
}

function maskingStream(masker: TextMasker): Transform {
  const decoder = new StringDecoder();
  const emit = (done: (error: Error | null, text?: string) => void, mask: () => string): void => {
    let text: string;
    try {
      text = mask();
    } catch (error) {
      done(new Error(messageOf(error)));
      return;
    }
    done(null, text || undefined);
  };
  return new Transform({
    transform: (chunk: Buffer, _encoding, done) =>
      emit(done, () => masker.push(decoder.write(chunk))),
    flush: (done) => emit(done, () => masker.push(decoder.end()) + masker.end()),
  });
}

export function applyPolicyChanges(
  received: ReceivedAnswer,
  { headers: changes, body }: Continue,
): OutgoingAnswer {
  if (!changes && !body) return received;
  const headers = body ? dropBodyHeaders(received.headers) : received.headers;
  const { status } = received;
  return { status, headers: withChanges(headers, changes), body: body ?? received.body };
}

/** For an answer from the cache that the caller has already. */
export function notModified({ headers }: OutgoingAnswer): OutgoingAnswer {
  return {
    status: 304,
    headers: dropHeaders(headers, ['content-length', 'content-type']),
    body: new Uint8Array(),
  };
}
