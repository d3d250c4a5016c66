import { expect, test } from 'vitest';
import { CHAT } from '../../../src/agents/models/formats/chat.ts';

test.each([
  [1100, 1000],
  [120, 20],
  [undefined, 20],
])('a chat with total_tokens %s has %i of output', (total_tokens, output) => {
  const usage = { prompt_tokens: 100, completion_tokens: 20, total_tokens };
  expect(CHAT.usageOf(usage)).toMatchObject({ input: 100, output });
});
