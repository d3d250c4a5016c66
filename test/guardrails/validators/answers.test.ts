import fc from 'fast-check';
import { expect, test } from 'vitest';
import { httpValidator } from '../../../src/guardrails/validators/http-validator.ts';
import { llmValidator } from '../../../src/guardrails/validators/llm-validator.ts';
import { ValidatorAnswerSchema } from '../../../src/model/guardrails/validator-answer.ts';
import { validatorFor } from '../../../src/model/validation/validate.ts';

/** Mostly what belongs there, and now and then any JSON. */
const mostly = (arbitrary) =>
  fc.oneof({ weight: 12, arbitrary }, { weight: 1, arbitrary: fc.jsonValue({ maxDepth: 1 }) });
const among = (...values) => mostly(fc.constantFrom(...values));
const one = (fields) => mostly(fc.tuple(mostly(fc.record(fields))));

const confidence = among(0, 0.7, 1);
const verdict = fc.record({
  allowed: among(true, false),
  reasoning: among('Because.'),
  confidence,
  rules: one({
    id: among('1.1'),
    violated: among(true, false),
    confidence,
    matchedText: among('a'),
  }),
});
const completion = fc.record({
  choices: one({
    message: mostly(fc.record({ content: mostly(verdict.map((said) => JSON.stringify(said))) })),
  }),
  usage: mostly(fc.record({ prompt_tokens: among(1), completion_tokens: among(1) })),
});
const decision = fc.record({
  decision: among('allow', 'deny'),
  reason: among('No', null),
  metadata: among({ a: 1 }, null),
});

test.each([
  ['http', httpValidator, decision],
  ['llm', llmValidator, completion],
])('any answer to an %s validator is a well-formed verdict or an error', (_, protocol, answers) => {
  const validator = { ruleGroups: [{ name: 'tone', rules: ['No insults'] }] };
  const problemsOf = validatorFor(ValidatorAnswerSchema);
  const seen = new Set();
  const property = fc.property(answers, (answer) => {
    const { outcome } = protocol.read(answer, { validator, subject: { input: 'a' } });
    seen.add(outcome.decision);
    if (outcome.decision) expect(problemsOf(outcome)).toEqual([]);
    else expect(outcome).toEqual({ error: expect.any(String) });
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect([...seen]).toEqual(expect.arrayContaining(['allow', 'deny', undefined]));
});
