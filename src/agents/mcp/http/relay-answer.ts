import { type AnswerMemory, readUpTo } from '../../../runtime/outbound/body-streams.ts';
import { isEventStream } from '../../../runtime/outbound/header-values.ts';
import { isSuccess } from '../../../runtime/outbound/http-client.ts';
import {
  type Cancellation,
  failureFor,
  type UpstreamAnswer,
} from '../../../runtime/outbound/upstream.ts';
import { MCP_LIMITS } from '../limits.ts';
import { droppedAnswer, isResponse, type Message, MessageError, RPC_ERRORS } from '../message.ts';
import { endsOf, tooLarge } from '../parse-message.ts';
import type { AnswerMatcher } from './answer-matcher.ts';
import type { ClientResponse } from './client-response.ts';
import type { RemoteServer } from './remote-server.ts';
import { readServerEvents } from './server-events.ts';

export interface AnswerRelay {
  readonly server: RemoteServer;
  readonly matcher: AnswerMatcher;
  readonly client: ClientResponse;
  readonly memory: AnswerMemory;
  readonly signal: AbortSignal;
  readonly cancellation: Cancellation;
  /** Throws if the client may be sent no more. */
  readonly assertAllowed: () => void;
}

const noAnswer = (cause?: MessageError): MessageError =>
  new MessageError(RPC_ERRORS.internal, cause ? droppedAnswer(cause) : 'the server gave no answer');

/** Passes the server's answer on, message by message. Throws if a request is left without one. */
export function relayAnswer(answer: UpstreamAnswer, relay: AnswerRelay): Promise<void> {
  const isStream = answer.status === 200 && isEventStream(answer.headers);
  return isStream ? relayStream(answer, relay) : relayJson(answer, relay);
}

function keep(chunk: Buffer, { memory }: AnswerRelay): MessageError | undefined {
  const refusal = memory.keepAnswer(chunk);
  return (
    refusal &&
    new MessageError(RPC_ERRORS.internal, `the server's answer was dropped: ${refusal.message}`)
  );
}

async function* counted(chunks: AsyncIterable<Buffer>, relay: AnswerRelay): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    const refusal = keep(chunk, relay);
    if (refusal) throw refusal;
    yield chunk;
  }
}

/** One of the two. A message that cannot be read need not end its stream. */
function parse(server: RemoteServer, text: string): { sent?: Message; problem?: MessageError } {
  if (Buffer.byteLength(text) > MCP_LIMITS.messageBytes) return { problem: tooLarge(endsOf(text)) };
  try {
    return { sent: server.parse(text) };
  } catch (error) {
    if (error instanceof MessageError) return { problem: error };
    throw error;
  }
}

async function relayJson({ status, stream }: UpstreamAnswer, relay: AnswerRelay): Promise<void> {
  const { server, matcher, client, assertAllowed } = relay;
  const bytes = await readUpTo(stream, MCP_LIMITS.messageBytes, (chunk) => keep(chunk, relay));
  if (isSuccess(status) && !matcher.awaitsAnswer) return client.end(status);
  // The answer is to come on another stream.
  if (status === 202 && (await matcher.keepRequest())) return client.end(status);
  const { sent, problem } = bytes ? parse(server, bytes.toString()) : { problem: tooLarge() };
  const message = sent && isResponse(sent) ? await matcher.release(sent) : undefined;
  assertAllowed();
  if (message && !matcher.awaitsAnswer) return client.end(status, message);
  if (isSuccess(status)) throw noAnswer(problem);
  // The status matters to the client: 404 ends a session, and 405 says that there is no stream.
  client.fail(`the server answered ${status}`, status);
}

async function relayStream({ stream }: UpstreamAnswer, relay: AnswerRelay): Promise<void> {
  const { server, matcher, client, signal, cancellation, assertAllowed } = relay;
  let isResumable = false;
  let problem: MessageError | undefined;
  client.startStream();
  try {
    for await (const event of readServerEvents(
      counted(stream, relay),
      () => matcher.awaitsAnswer,
    )) {
      if (event.line !== undefined) {
        await client.write(event.line, signal);
        relay.memory.dropAnswer();
        continue;
      }
      const parsed = event.data ? parse(server, event.data) : {};
      problem ??= parsed.problem;
      const message = parsed.sent
        ? await matcher.release(parsed.sent)
        : matcher.errorFor(parsed.problem);
      // With an id, the client may come back for the answer on any node.
      const id = event.id && (await matcher.keepRequest()) ? event.id : undefined;
      isResumable ||= id !== undefined;
      assertAllowed();
      if (message || id) await client.writeEvent(message, id, signal);
      relay.memory.dropAnswer();
    }
  } catch (error) {
    if (error instanceof MessageError) throw noAnswer(error);
    const canResume = isResumable && !isTimeOut(error) && (await server.isReachable(cancellation));
    if (!canResume) throw error;
  }
  if (matcher.awaitsAnswer && (problem || !isResumable)) throw noAnswer(problem);
  client.end(200);
}

const isTimeOut = (error: unknown): boolean => failureFor(error).code === 'UPSTREAM_TIMEOUT';
