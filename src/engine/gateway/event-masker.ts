import { parseField, splitLines } from '../../base/sse.ts';
import type { PiiScanner } from '../../detectors/pii/scanner.ts';
import type { TextMasker } from '../../model/gateway/gateway.ts';
import { LIMITS } from '../../model/limits.ts';
import type { AppliedException } from '../../model/policy/decision.ts';
import { chainMaskers } from '../model-formats/streamed-texts.ts';
import { type TextDelta, textDeltasOf } from '../model-formats/text-deltas.ts';
import type { RequestState } from '../request-state.ts';
import { isWithinFields, maskedBody } from './body-pii.ts';
import { type BodyContent, parseBody, textContent } from './content.ts';
import { HeldLines } from './held-lines.ts';
import type { ScopedStep } from './steps.ts';
import { type StreamMask, streamMaskOf } from './stream-mask.ts';

const BYTE_ORDER_MARK = /^\ufeff/;

/**
 * Masks an event stream as it passes. A mask is left out only if the status and headers make its
 * `when` false or meet an exception, which is added to `lifted`.
 */
export function eventMaskerOf(
  readers: readonly ScopedStep[],
  head: RequestState,
  lifted: AppliedException[],
): TextMasker {
  const masks: StreamMask[] = [];
  for (const reader of readers) {
    if (reader.policy.mode === 'shadow' || reader.step.when?.(head.frame) === false) continue;
    const exception = reader.exceptionByHead(head);
    if (exception) {
      lifted.push({ policy: reader.policy.name, exception });
      continue;
    }
    const mask = streamMaskOf(reader.policy);
    if (mask && mask.fields.length > 0) masks.push(mask);
  }
  return new EventMasker(masks);
}

/** Passes each line on once it is complete, unless it has a delta of a model's text. */
class EventMasker implements TextMasker {
  readonly #masks: readonly StreamMask[];
  readonly #held = new HeldLines((first) => chainMaskers(this.#scannersOf(first)));
  #line = '';
  /** For a line that is too long to wait for. It is masked as text while it comes. */
  #longLine: TextMasker | undefined;

  constructor(masks: readonly StreamMask[]) {
    this.#masks = masks;
  }

  push(chunk: string): string {
    let output = '';
    for (const { text, breaks } of splitLines(chunk)) {
      output += this.#add(text);
      if (breaks) output += this.#endLine() + this.#held.add(breaks);
    }
    return output;
  }

  end(): string {
    return this.#endLine() + this.#held.end();
  }

  #add(text: string): string {
    if (this.#longLine) return this.#longLine.push(text);
    this.#line += text;
    if (this.#line.length <= LIMITS.gatewayEventCharacters) return '';
    const start = this.#line;
    this.#line = '';
    this.#longLine = chainMaskers(this.#masks.map(({ scanner }) => scanner));
    return this.#held.end() + this.#longLine.push(start);
  }

  #endLine(): string {
    const [line, longLine, held] = [this.#line, this.#longLine, this.#held];
    this.#line = '';
    this.#longLine = undefined;
    if (longLine) return longLine.end();
    const prefix = dataPrefixOf(line);
    const sent = parseValue(line.slice(prefix.length));
    const { text } = this.#masks.reduce(applyMask, sent);
    if (prefix) {
      const deltas = textDeltasOf(sent.value).filter((one) => this.#scannersOf(one).length > 0);
      return held.addData(prefix, sent.value, text, deltas);
    }
    // The keep-alive waits behind held lines, so a comment goes ahead to keep the connection open.
    const keepAlive = held.isHolding && isKeepAlive(line) ? ':\n' : '';
    return keepAlive + held.add(text);
  }

  #scannersOf({ keys }: TextDelta): PiiScanner[] {
    return this.#masks.flatMap(({ scanner, fields }) =>
      isWithinFields(keys, fields) ? scanner : [],
    );
  }
}

/** What comes before the value of a `data` line, as it was sent. Empty for any other line. */
function dataPrefixOf(line: string): string {
  const { name, value } = parseField(line.replace(BYTE_ORDER_MARK, ''));
  return name === 'data' ? line.slice(0, line.length - value.length) : '';
}

/** A comment, or a `ping` event. */
function isKeepAlive(line: string): boolean {
  if (!line) return false;
  const { name, value } = parseField(line);
  return name === '' || (name === 'event' && value === 'ping');
}

function parseValue(value: string): BodyContent {
  const content = parseBody(Buffer.from(value), '', 'response');
  return content.isJson ? content : textContent(value);
}

/** Only its text changes, which is all that a later mask reads. */
function applyMask(content: BodyContent, { scanner, fields }: StreamMask): BodyContent {
  return { ...content, text: maskedBody(content, fields, scanner, new Set()) };
}
