import { stringifyExactJson } from '../../base/exact-json.ts';
import type { SseEvent } from '../../base/sse.ts';
import type { StreamPlan } from '../../engine/forecast/forecaster.ts';
import { asDelta } from '../../engine/model-formats/text-deltas.ts';
import { type BodyText, textsIn } from '../../engine/model-formats/texts.ts';
import { assertAnswerSize, parseAnswer } from './answer-json.ts';
import type { StreamReader } from './formats/format.ts';
import {
  type AnswerEvent,
  DONE,
  eventText,
  flowingThrough,
  isDelta,
  OutgoingEvents,
  replacing,
} from './outgoing-events.ts';
import { type ErrorBody, UnreadableAnswer } from './refusal.ts';

/**
 * One streamed answer, from the provider's events to the client's. Text flows through the masks of
 * the plan. From the first piece of a tool call, or from the model's last word, all events are held
 * until the answer is whole and decided. So are all from the start, if the plan says so.
 */
export class AnswerStream {
  /** The provider has sent its last event. */
  hasEnded = false;
  /** No part of the answer is missing. */
  isWhole = false;
  /** The error event that the provider sent in place of the rest. */
  providerError: string | undefined;
  /** Whether any event came before such an error. */
  hasBegun = false;
  readonly #reader: StreamReader;
  readonly #outgoing = new OutgoingEvents();
  /** Each text so far, by the id of its deltas or by itself. */
  readonly #texts = new Map<string, BodyText & { text: string }>();
  readonly #held: AnswerEvent[] = [];
  readonly #flows: boolean;
  /** The characters of the held events, and of the text of the others. */
  /** The characters of texts and events that are held until the end. */
  kept = 0;

  constructor(reader: StreamReader, plan: StreamPlan) {
    this.#reader = reader;
    this.#flows = !plan.hold;
    if (!plan.hold && plan.scanners.length > 0)
      this.#outgoing.change = flowingThrough(plan.scanners);
  }

  get texts(): BodyText[] {
    return [...this.#texts.values()];
  }

  /** Whether the client may have been sent any of the text. */
  get hasFlowed(): boolean {
    return this.#flows && this.#texts.size > 0;
  }

  /** What can be sent to the client, and has not been taken yet. */
  take(): string {
    return this.#outgoing.take();
  }

  add({ event: name, data: json }: SseEvent): void {
    if (this.hasEnded || json.trim() === '') return;
    if (json.startsWith(DONE)) {
      this.hasEnded = true;
      this.#held.push({ name, data: DONE, texts: [] });
      return;
    }
    const data = parseAnswer(json);
    if (data.error || data.type === 'error' || name === 'error') {
      this.hasEnded = true;
      this.providerError = eventText(name, stringifyExactJson(data));
      return;
    }
    const callParts = this.#reader.read(data);
    const texts = textsIn(data, callParts).map((found) => asDelta(found, data, true) ?? found);
    for (const text of texts) this.#note(text);
    this.hasBegun = true;
    this.hasEnded = this.#reader.isLast(data);
    const waits = this.#held.length > 0 || callParts.length > 0 || this.#reader.isFinished;
    const flows = this.#flows && !waits && !this.hasEnded;
    this.kept += flows ? texts.reduce((sum, { text }) => sum + text.length, 0) : json.length;
    assertAnswerSize(this.kept);
    if (flows) this.#send({ name, data, texts });
    else this.#held.push({ name, data, texts });
  }

  /** Throws if the provider just stopped. Some services send no last event after the last word. */
  endOfEvents(): void {
    if (this.providerError) return;
    if (!this.hasEnded && !this.#reader.isFinished)
      throw new UnreadableAnswer('the stream ends early');
    this.isWhole = true;
  }

  /** Takes the decision on the text. What has flowed keeps to the masks that it flowed through. */
  allowText(changes: ReadonlyMap<string, string>): void {
    if (!this.#flows && changes.size > 0) this.#outgoing.change = replacing(changes, this.#texts);
    // The end of a text that came before a call does not wait for a person to approve that call.
    const held = new Set(
      this.#held.flatMap(({ texts }) => texts.filter(isDelta).map((one) => one.textId)),
    );
    this.#outgoing.endTexts(({ textId }) => !held.has(textId));
  }

  /** Sends all that was held, once the calls are allowed too. */
  release(areCallsChanged: boolean): void {
    this.#outgoing.dropsTokens = areCallsChanged;
    const held = this.#held.splice(0);
    const last = this.hasEnded ? held.pop() : undefined;
    for (const event of held) this.#send(event);
    this.#outgoing.endTexts(() => true);
    if (last) this.#send(last);
  }

  /** Ends the stream with an error. What is held is never sent. */
  fail(body: ErrorBody): void {
    const { name, data } = this.#reader.errorEvent(body);
    this.#outgoing.write(name, data);
  }

  #send(event: AnswerEvent): void {
    if (event.data === DONE || !this.#reader.hidden.has(event.data)) this.#outgoing.send(event);
  }

  #note(found: BodyText): void {
    const id = isDelta(found) ? found.textId : `=${found.text}`;
    const first = this.#texts.get(id);
    if (!first) this.#texts.set(id, { ...found });
    else if (isDelta(found)) first.text += found.text;
  }
}
