import { stringifyExactJson } from '../../base/exact-json.ts';
import { SseParser } from '../../base/sse.ts';
import {
  type BodyText,
  dropTokens,
  type Fields,
  textsIn,
} from '../../engine/model-formats/texts.ts';
import { priceOf } from '../../model/agents/model-price.ts';
import { LIMITS } from '../../model/limits.ts';
import type { AnswerMemory } from '../../runtime/outbound/body-streams.ts';
import { isSuccess } from '../../runtime/outbound/http-client.ts';
import { assertAnswerSize, parseAnswer } from './answer-json.ts';
import { AnswerStream } from './answer-stream.ts';
import { AnswerTexts, replaceText } from './changed-texts.ts';
import type { ClientConnection } from './client-connection.ts';
import { CallCost, estimateTokens } from './cost.ts';
import { type Deciders, ModelDecisions } from './decisions.ts';
import { fieldsOf } from './formats/body-fields.ts';
import type { ModelFormat, StreamReader } from './formats/format.ts';
import { Prompt, readsInput } from './prompt.ts';
import type { ProviderAnswer, ProviderConnection } from './provider-connection.ts';
import { blocked, Refusal } from './refusal.ts';
import { decideToolCalls } from './tool-calls.ts';
import { narrowOffer } from './tool-offer.ts';

export interface CallContext {
  readonly client: ClientConnection;
  readonly provider: ProviderConnection;
  readonly deciders: Deciders;
  readonly memory: AnswerMemory;
}

function keep(memory: AnswerMemory, part: Uint8Array | number): void {
  const refusal = memory.keepAnswer(part);
  if (refusal) throw refusal;
}

/** Passes on an answer that no policy reads: a list of models, or the provider's own error. */
export async function relay(
  answer: ProviderAnswer,
  { client, provider, memory }: CallContext,
): Promise<void> {
  const text = (await provider.readAll(answer, (chunk) => keep(memory, chunk.length))).toString();
  const type = /^\s*[{[]/.test(text) ? JSON_TYPE : 'text/plain; charset=utf-8';
  client.send(answer.status, type, isSuccess(answer.status) ? text : provider.scrub(text));
}

const JSON_TYPE = 'application/json';

/** One call of a model: the request is decided, then sent, and then its answer is decided. */
export class ModelCall {
  readonly model: string;
  readonly decisions: ModelDecisions;
  cost: CallCost | undefined;
  /** Set once the client has been sent the head of a stream. */
  stream: AnswerStream | undefined;
  /** The provider sent an error in place of an answer, or of its rest. */
  hasProviderFailed = false;
  readonly #context: CallContext;
  readonly #format: ModelFormat;

  constructor(context: CallContext, format: ModelFormat, model: string) {
    this.model = model;
    this.decisions = new ModelDecisions(context.deciders, model, context.client.signal);
    this.#context = context;
    this.#format = format;
  }

  async run(request: Fields): Promise<void> {
    const { client, provider } = this.#context;
    const cost = await this.#decideRequest(request);
    const reader = this.#format.streamReaderFor?.(request);
    const answer = await provider.send(stringifyExactJson(request));
    client.setHeaders(answer.headers);
    if (!isSuccess(answer.status)) {
      this.hasProviderFailed = true;
      await this.settle();
      await relay(answer, this.#context);
    } else if (answer.isStream && reader) {
      // What the provider sent counts, whatever the request asked for.
      await this.#sendStream(answer, reader, cost);
    } else await this.#sendWhole(answer, cost);
  }

  /** For a call that ends with no decision on a whole answer. */
  async settle(): Promise<void> {
    if (!this.#context.provider.mayCost) this.cost?.waive();
    await this.decisions.settle(this.cost?.value);
  }

  async #decideRequest(request: Fields): Promise<CallCost> {
    const { client, provider, deciders } = this.#context;
    const format = this.#format;
    const tokens = format.tokensIn?.(request) ?? 0;
    if (tokens > 0 && readsInput(deciders.engine.snapshot.content)) {
      throw blocked(
        'the input is given as tokens, which the policies cannot read; send it as text',
      );
    }
    await narrowOffer(format.offerOf(request), this.decisions);
    const prompt = new Prompt(format.turnsOf(request));
    const offer = request.tools ?? request.functions;
    const characters = prompt.input.length + (offer ? stringifyExactJson(offer).length : 0);
    this.cost = new CallCost(priceOf(provider.document.prices, this.model), {
      input: tokens + estimateTokens(characters),
      output: format.outputCapOf(request),
    });
    const decision = await this.decisions.decideRequest(prompt, this.cost.estimate);
    client.setHeaders({ 'x-bylaw-decision': decision.id });
    prompt.apply(decision);
    return this.cost;
  }

  async #sendWhole(answer: ProviderAnswer, cost: CallCost): Promise<void> {
    const { client, provider, memory } = this.#context;
    const { skim } = this.#format;
    const limit = skim ? LIMITS.embeddingsAnswerBytes : LIMITS.modelAnswerBytes;
    // The numbers of an embedding are not parsed.
    const bytes = await provider.readAll(
      answer,
      (chunk) => keep(memory, skim ? chunk.length : chunk),
      limit,
    );
    const body = parseAnswer(skim ? skim(bytes) : new TextDecoder().decode(bytes));
    const calls = this.#format.callsIn(body);
    const texts = textsIn(
      body,
      calls.map(({ source }) => source),
    );
    // Some services report their errors with the status 200.
    this.hasProviderFailed = !!body.error;
    if (body.error && !body.usage) provider.mayCost = false;
    const changes = await this.#decideText(texts, body.usage, cost);
    const areCallsChanged = await decideToolCalls(calls, this.decisions);
    if (changes.size > 0 || areCallsChanged) dropTokens(body);
    for (const found of texts) replaceText(found, changes.get(found.text) ?? found.text);
    const json = skim ? bytes : stringifyExactJson(body);
    client.send(answer.status, JSON_TYPE, body.error ? provider.scrub(String(json)) : json);
  }

  async #sendStream(answer: ProviderAnswer, reader: StreamReader, cost: CallCost): Promise<void> {
    const { client, provider } = this.#context;
    const stream = new AnswerStream(reader, this.decisions.streamPlan());
    this.stream = stream;
    client.openStream(answer.status);
    // Until the model has finished, a count of tokens is only the count so far.
    const usage = (): unknown => (reader.isFinished || stream.isWhole ? reader.usage : undefined);
    try {
      await this.#readStream(answer, stream);
    } finally {
      if (!stream.isWhole) await this.#decideCutText(stream, usage(), cost);
    }
    if (stream.providerError) {
      this.hasProviderFailed = true;
      await this.settle();
      return client.end(provider.scrub(stream.providerError));
    }
    stream.allowText(await this.#decideText(stream.texts, usage(), cost));
    client.write(stream.take());
    stream.release(await decideToolCalls(reader.calls(), this.decisions));
    client.end(stream.take());
  }

  async #readStream(answer: ProviderAnswer, stream: AnswerStream): Promise<void> {
    const { client, provider, memory } = this.#context;
    const parser = new SseParser();
    let [sinceEvent, counted] = [0, 0];
    await provider.read(answer, (chunk) => {
      sinceEvent += chunk.length;
      for (const event of parser.feed(chunk)) {
        sinceEvent = 0;
        stream.add(event);
      }
      assertAnswerSize(sinceEvent);
      keep(memory, stream.kept + sinceEvent - counted);
      counted = stream.kept + sinceEvent;
      client.write(stream.take(), answer.body);
      return !stream.hasEnded;
    });
    stream.endOfEvents();
    if (stream.providerError && !stream.hasBegun) provider.mayCost = false;
  }

  /** Text that has reached the client is decided and recorded, though nothing can call it back. */
  async #decideCutText(stream: AnswerStream, usage: unknown, cost: CallCost): Promise<void> {
    if (!stream.hasFlowed) return this.#charge(new AnswerTexts(stream.texts), usage, cost);
    await this.#decideText(stream.texts, usage, cost).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
    });
  }

  async #decideText(
    texts: readonly BodyText[],
    usage: unknown,
    cost: CallCost,
  ): Promise<Map<string, string>> {
    const answer = new AnswerTexts(texts);
    this.#charge(answer, usage, cost);
    return answer.changesBy(await this.decisions.decideAnswer(answer.output, cost.value));
  }

  #charge({ output }: AnswerTexts, usage: unknown, cost: CallCost): void {
    cost.charge(this.#format.usageOf(fieldsOf(usage)), output.length);
    if (!this.#context.provider.mayCost) cost.waive();
  }
}
