import { randomBytes } from 'node:crypto';
import { verifyWebhook } from 'bylaw/client';
import { runExample, until } from '../shared/example.mjs';

/** Not a model: it knows two words, and answers in the shape of a chat completion. */
function pretendToJudge(content) {
  const verdict = {
    allowed: !content.includes('idiot'),
    confidence: content.includes('clueless') ? 0.5 : 0.95,
    reasoning: 'A stand-in looked for two words.',
  };
  return { choices: [{ finish_reason: 'stop', message: { content: JSON.stringify(verdict) } }] };
}

await runExample(import.meta.url, async (example) => {
  const secret = `whsec_${randomBytes(32).toString('base64')}`;
  const judged = [];
  const announced = new Map();
  await example.standIn('https://llm.example.com', 'the model', ({ body }) => {
    judged.push(JSON.parse(JSON.parse(body).messages.at(-1).content).content);
    return pretendToJudge(judged.at(-1));
  });
  await example.standIn('https://forum.example.com', "the forum's webhook", async (request) => {
    const { data } = await verifyWebhook({ ...request, secret });
    announced.set(data.id, data.result);
  });
  const node = await example.start({ LLM_KEY: 'stand-in', FORUM_WEBHOOK: secret });
  const post = (path, body) => example.stage.call(node, path, body);
  const moderate = (content) =>
    post('/v1/moderations?wait=true', { content, metadata: { kind: 'comment' } });
  const resultsOf = ({ policies }) => policies.map(({ result }) => result);

  const spam = await moderate('Cheap watches at https://shop.example');
  example.compare('Spam fails at once', ['failure', 'abandoned', 'abandoned'], resultsOf(spam));
  example.compare('The model was not asked about it', [], judged);

  const kind = await moderate('Nice post! Write to help@example.com');
  const masked = 'Nice post! Write to [EMAIL]';
  example.compare('A kind comment passes', ['success', masked], [kind.result, kind.content]);
  example.compare('The model saw only the masked text', [masked], judged);

  const insult = await moderate('You idiot');
  example.compare('An insult fails', ['success', 'success', 'failure'], resultsOf(insult));

  for (const [verb, result] of [
    ['approve', 'success'],
    ['reject', 'failure'],
  ]) {
    const { id, status, policies } = await moderate('That was clueless');
    example.compare('A borderline comment waits for a reviewer', 'paused', status);
    await post(`/v1/approvals/${policies.at(-1).review.id}/${verb}`, {});
    const delivered = await until('the webhook', () => announced.get(id));
    example.compare(`After "${verb}", a signed webhook tells the forum`, result, delivered);
  }
});
