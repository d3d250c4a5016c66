import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent, createServer, request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { copyStarter, createRegistry, startNode } from '../contenders/bylaw.mjs';
import { figure, whole } from '../harness/report.mjs';
import { interleave, median } from '../harness/rounds.mjs';

export const title = 'The model proxy';
export const tools = [];

const PROSE =
  'The customer wrote again about order 48213, which left the warehouse on 12 March and has not arrived. ' +
  'She would like a replacement rather than a refund, and asks whether it can be sent by Friday. ';
const TOKENS = PROSE.repeat(3).split(/(?= )/).slice(0, 100);
/** Just more than a mask may hold back, so that some of it reaches the client. */
const OPENING = PROSE.slice(0, 101);
const USAGE = { prompt_tokens: 1000, completion_tokens: 100 };

const chunk = (rest) => {
  const head = { id: 'chatcmpl-1', object: 'chat.completion.chunk', created: 1, model: 'small' };
  return `data: ${JSON.stringify({ ...head, ...rest })}\n\n`;
};
const token = (content) => chunk({ choices: [{ index: 0, delta: { content } }] });
const END = `${chunk({ choices: [{ index: 0, delta: {}, finish_reason: 'stop' }] })}${chunk({ choices: [], usage: USAGE })}data: [DONE]\n\n`;

/** Messages of 2 KB, each with an address of its own. */
function conversation(kilobytes, model = 'small') {
  const messages = Array.from({ length: kilobytes / 2 }, (_, at) => ({
    role: at % 2 === 0 ? 'assistant' : 'user',
    content: `Write to customer${at}@example.com. ${PROSE.repeat(11)}`.slice(0, 2048),
  }));
  return JSON.stringify({ model, stream: true, max_tokens: 100, messages });
}

/** `provider.answer` gets each response once its head is written. */
async function startProvider() {
  const provider = { answer: undefined, isMasked: false };
  provider.server = createServer(async (incoming, response) => {
    provider.isMasked = Buffer.concat(await incoming.toArray()).includes('[EMAIL]');
    provider.answer(response.writeHead(200, { 'content-type': 'text/event-stream' }));
  });
  await once(provider.server.listen({ port: 0, host: '127.0.0.1', backlog: 2048 }), 'listening');
  provider.url = `http://127.0.0.1:${provider.server.unref().address().port}`;
  return provider;
}

async function startProxy(url, scratch) {
  const project = copyStarter(scratch);
  const documents = [
    {
      kind: 'ModelProvider',
      name: 'openai',
      type: 'openai',
      url,
      prices: { '*': { input: 1, output: 4 } },
    },
    {
      kind: 'Policy',
      name: 'budget',
      when: 'model == "budgeted"',
      check: { type: 'spend', limit: 1e6, window: 'day' },
      action: 'block',
    },
  ].map((one) => ({ apiVersion: 'bylaw/v1', ...one }));
  writeFileSync(join(project, 'policies/models.json'), JSON.stringify(documents));
  const registry = await createRegistry(scratch);
  await registry.publish(project);
  return startNode(registry, scratch, ['--allow-net', '127.0.0.1']);
}

/** `first` resolves to the time of the first token, and `ended` once the answer is whole. */
async function openStream({ base, headers, agent }, body) {
  const outgoing = request(`${base}/v1/chat/completions`, { method: 'POST', headers, agent });
  const [response] = await once(outgoing.end(body), 'response');
  if (response.statusCode !== 200) throw new Error(`a call got the status ${response.statusCode}`);
  const stream = { received: '' };
  stream.first = once(response, 'data').then(() => performance.now());
  response.setEncoding('utf8').on('data', (text) => {
    stream.received += text;
  });
  stream.ended = once(response, 'end').then(() => {
    if (!stream.received.endsWith('[DONE]\n\n'))
      throw new Error(`a stream failed: ${stream.received}`);
  });
  return stream;
}

/** The provider goes on only after the first token has arrived, as a real one is far slower. */
async function firstTokenMs(target, provider, body) {
  let answer;
  provider.answer = (response) => {
    answer = response;
    response.write(token(OPENING));
  };
  const started = performance.now();
  const stream = await openStream(target, body);
  const ms = (await stream.first) - started;
  if (!stream.received.includes('The customer')) throw new Error('the first token was held back');
  answer.end(END);
  await stream.ended;
  // The records of one call are written before the next is timed.
  await pause(5);
  return ms;
}

async function mostHeldBack(target, provider) {
  const answering = new Promise((resolve) => {
    provider.answer = (response) => {
      response.flushHeaders();
      resolve(response);
    };
  });
  const stream = await openStream(target, conversation(4));
  const answer = await answering;
  let [sent, most] = [0, 0];
  for (const [at, word] of TOKENS.entries()) {
    answer.write(token(word));
    sent += word.length;
    const shown = () => [...stream.received.matchAll(/"content":"([^"]*)"/g)].map(([, one]) => one);
    while (shown().length <= at) await pause(1);
    most = Math.max(most, sent - shown().join('').length);
  }
  answer.end(END);
  await stream.ended;
  return most;
}

async function memoryWith(count, node, target, provider) {
  const answers = [];
  provider.answer = (response) => {
    answers.push(response);
    response.write(token('The'));
  };
  const [streams, body] = [[], conversation(4)];
  while (streams.length < count) {
    streams.push(
      ...(await Promise.all(Array.from({ length: 50 }, () => openStream(target, body)))),
    );
  }
  let peak = 0;
  for (const [at, word] of TOKENS.entries()) {
    for (const answer of answers) answer.write(token(word));
    while (streams.at(-1).received.split('\n\n').length < at + 3) await pause(5);
    peak = Math.max(peak, node.residentMegabytes());
  }
  for (const answer of answers) answer.end(END);
  await Promise.all(streams.map(({ ended }) => ended));
  return peak;
}

/** Both sizes send the same number of bytes in a round. */
function cpuMeasurement(kilobytes, node, target, provider) {
  const [body, calls] = [conversation(kilobytes), 3000 / kilobytes];
  return async () => {
    const before = node.cpuSeconds();
    for (let call = 0; call < calls; call++) await firstTokenMs(target, provider, body);
    if (!provider.isMasked) throw new Error('the prompt was not masked');
    return ((node.cpuSeconds() - before) * 1000) / calls;
  };
}

export async function run({ quick, scratch }) {
  const provider = await startProvider();
  const node = await startProxy(provider.url, scratch);
  const agent = new Agent({ keepAlive: true });
  const direct = { base: provider.url, headers: node.headers, agent };
  const proxied = { ...direct, base: `${node.origin}/models/openai` };

  const timings = [[direct], [proxied], [proxied, 'budgeted']].map(([target, model]) => {
    const prompt = conversation(4, model);
    return () => firstTokenMs(target, provider, prompt);
  });
  await interleave(timings, { rounds: quick ? 50 : 300, budgetSeconds: 30 });
  const samples = await interleave(timings, { rounds: quick ? 50 : 300, budgetSeconds: 30 });
  const [directMs, proxiedMs, budgetedMs] = samples.map(median);
  const heldBack = await mostHeldBack(proxied, provider);

  const [count, idle] = [quick ? 100 : 1000, node.residentMegabytes()];
  const open = await memoryWith(count, node, proxied, provider);

  const sizes = [100, 1000].map((kilobytes) => cpuMeasurement(kilobytes, node, proxied, provider));
  await interleave(sizes, { rounds: 1, budgetSeconds: 30 });
  const [small, large] = (
    await interleave(sizes, { rounds: quick ? 1 : 7, budgetSeconds: 30 })
  ).map(median);
  agent.destroy();
  provider.server.close().closeAllConnections();
  return {
    tables: [
      {
        caption: 'The first token of a 4 KB prompt:',
        columns: [
          'Direct, ms',
          'Added, ms',
          'Added with a budget, ms',
          'Held back by a mask, characters',
        ],
        rows: [
          [...[directMs, proxiedMs - directMs, budgetedMs - directMs].map(figure), whole(heldBack)],
        ],
      },
      {
        columns: ['Open streams', 'Memory before, MB', 'Memory with them, MB'],
        rows: [[count, idle, open].map((one) => whole(one))],
      },
      {
        caption: 'CPU time of the node for a conversation:',
        columns: ['100 KB, ms', '1 MB, ms', 'Ratio'],
        rows: [[small, large, large / small].map(figure)],
      },
    ],
  };
}
