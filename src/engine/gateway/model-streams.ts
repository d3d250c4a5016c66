import { isObject, type Json, type JsonObject } from '../../base/json.ts';

/** A few characters of a text that a model sends over many events. */
export interface Piece {
  /** The same for all the pieces of one text. */
  readonly textId: string;
  readonly content: string;
  /** The part of an OpenAI response that it is in. */
  readonly item: Json | undefined;
  /** The keys that lead to it, as the `fields` of a check name them. */
  readonly keys: readonly string[];
  /** The same with the positions in lists. */
  readonly place: readonly (string | number)[];
}

interface Format {
  /** What the event's `type` must be, if it matters. */
  readonly type?: RegExp;
  readonly fields: readonly string[];
}

/** Only these are joined. In any other stream, text that moved to a later event would be wrong. */
const FORMATS: readonly Format[] = [
  // OpenAI's completions, and the many services that imitate them
  {
    fields: [
      'choices.delta.content',
      'choices.delta.refusal',
      'choices.delta.reasoning',
      'choices.delta.reasoning_content',
      'choices.delta.reasoning_details.text',
      'choices.delta.reasoning_details.summary',
      'choices.delta.tool_calls.function.arguments',
      'choices.delta.function_call.arguments',
      'choices.delta.audio.transcript',
      'choices.text',
    ],
  },
  // OpenAI's responses and transcriptions. Deltas of audio are base64, and stay where they are.
  { type: /^(?:response|transcript)\.[\w.]+(?<!audio)\.delta$/, fields: ['delta'] },
  // Anthropic
  { type: /^content_block_delta$/, fields: ['delta.text', 'delta.thinking', 'delta.partial_json'] },
  // Gemini
  { fields: ['candidates.content.parts.text'] },
];

const FIELDS = FORMATS.flatMap(({ type, fields }) =>
  fields.map((field) => ({ type, field, keys: field.split('.') })),
);

/** What tells apart the texts of one field, on any object along the way to it. */
const MARKS = ['index', 'output_index', 'content_index', 'summary_index', 'thought'];

const marksOf = (holder: JsonObject): string => JSON.stringify(MARKS.map((at) => holder[at] || 0));

/** Whether no text goes on after this event. Anthropic's blocks come one after the other. */
export function endsTexts(event: Json): boolean {
  return isObject(event) ? event.type === 'content_block_stop' : event === '[DONE]';
}

/** Whether the event closes the part of an OpenAI response that the piece is in. */
export function endsItem(event: Json, { item }: Piece): boolean {
  return (
    isObject(event) && event.type === 'response.output_item.done' && event.output_index === item
  );
}

/** Some services, Gemini's imitation of OpenAI among them, give all tool calls the same index. */
export function startsNextCall(earlier: Piece, { keys, content }: Piece): boolean {
  return (
    keys.at(-1) === 'arguments' &&
    content.startsWith('{') &&
    earlier.content.trimEnd().endsWith('}')
  );
}

/** In the order of their text. */
export function piecesOf(event: Json): Piece[] {
  if (!isObject(event)) return [];
  const kind = typeof event.type === 'string' ? event.type : '';
  const item = event.output_index;
  return FIELDS.filter(({ type }) => type?.test(kind) ?? true).flatMap(({ type, field, keys }) =>
    find(event, keys, { textId: type ? kind + field : field, item, keys, place: [] }),
  );
}

function find(
  value: Json | undefined,
  rest: readonly string[],
  way: Omit<Piece, 'content'>,
): Piece[] {
  const [key, ...further] = rest;
  if (key === undefined)
    return typeof value === 'string' && value ? [{ ...way, content: value }] : [];
  if (Array.isArray(value)) {
    return value.flatMap((item, at) => find(item, rest, { ...way, place: [...way.place, at] }));
  }
  if (!isObject(value) || value[key] === undefined) return [];
  const textId = way.textId + marksOf(value);
  return find(value[key], further, { ...way, textId, place: [...way.place, key] });
}

/** `event` has the shape of the one that the piece came from. */
export function replacePiece(event: Json, { place }: Piece, content: string): void {
  type Holder = Record<string | number, unknown>;
  const holder = place.slice(0, -1).reduce((one, key) => one[key] as Holder, event as Holder);
  holder[place.at(-1) as string] = content;
}
