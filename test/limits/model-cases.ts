import { AnswerStream } from '../../src/agents/models/answer-stream.ts';
import { CHAT } from '../../src/agents/models/formats/chat.ts';
import { LIMITS } from '../../src/model/limits.ts';
import { Admission } from '../../src/server/admission/admission.ts';
import { ADMISSION_LIMITS } from '../../src/server/admission/limits.ts';
import { onNode, paddedChunks } from './capped-node.ts';
import { type LimitCase, MB, names, nestedLists, text, thrownBy } from './case.ts';

const REQUEST = '{"model":"a"}';

const call = (request, answer = ['{}'], path = 'chat/completions') =>
  onNode(async (node) => {
    node.service.answer = () => answer;
    return node.stream(`/models/openai/v1/${path}`, request);
  });
const callWith = (fields) => call([JSON.stringify({ model: 'a', ...fields })]);

function heldEventsOf(size) {
  const stream = new AnswerStream(CHAT.streamReaderFor({}), { hold: true, policies: [] });
  return thrownBy(() => {
    for (const length of [size - MB, MB]) stream.add({ data: '{}'.padEnd(length) });
  });
}

function openCalls(count) {
  const admission = new Admission(ADMISSION_LIMITS);
  const reply = { request: { caller: { actor: { id: 'agent' } } } };
  return thrownBy(() => {
    for (let open = 0; open < count; open++) admission.admit(reply.request, reply).openModelCall();
  });
}

const HEAVY = { heavy: true, far: 640 * MB };

export const MODEL_CASES: LimitCase[] = [
  [
    'A request to a model',
    LIMITS.modelRequestBytes,
    (bytes) => call(paddedChunks(REQUEST, bytes)),
    HEAVY,
  ],
  [
    'Nesting in that request',
    LIMITS.nesting,
    (levels) => call([`{"model":"a","messages":${nestedLists(levels - 1)}}`]),
  ],
  [
    'The name of its model',
    LIMITS.modelNameCharacters,
    (length) => callWith({ model: text(length) }),
  ],
  [
    'The tools that it offers',
    LIMITS.listedTools,
    (count) => callWith({ functions: names(count).map((name) => ({ name })) }),
    { heavy: true },
  ],
  [
    "A model's whole answer",
    LIMITS.modelAnswerBytes,
    (bytes) => call([REQUEST], paddedChunks('{}', bytes)),
    HEAVY,
  ],
  [
    'The text and held events of a streamed answer',
    LIMITS.modelAnswerBytes,
    heldEventsOf,
    { heavy: true, far: 64 * MB },
  ],
  [
    "Values in a model's answer or event",
    LIMITS.requestValues,
    (count) => call([REQUEST], [`{"a":[${'0,'.repeat(count - 3)}0]}`]),
    { heavy: true, far: 10_000_000 },
  ],
  ['Calls of models that one key has open', ADMISSION_LIMITS.modelCalls, openCalls],
  [
    'An answer with embeddings',
    LIMITS.embeddingsAnswerBytes,
    (bytes) => call([REQUEST], paddedChunks('{}', bytes), 'embeddings'),
    HEAVY,
  ],
];
