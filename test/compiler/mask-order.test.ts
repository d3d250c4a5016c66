import { expect, test } from 'vitest';
import { diagnosticsOf, policy } from '../support/project.ts';
import { asking, llmValidator } from '../support/validators.ts';

const judge = llmValidator('judge', 'https://judge.example.com/v1');
const mask = (fields) => policy('b', { check: { type: 'pii' }, action: 'mask', ...fields });
const ask = (fields, name = 'm') => asking('judge', fields, name);
const after = (name) => ask({ prerequisites: [name], chainTrigger: 'always' });
const gate = (evaluationOrder) => policy('gate', { when: 'cost > 1.0', evaluationOrder });

test.each([
  ['the orders are equal', [mask(), ask()], 1],
  ['two validators follow', [mask(), ask(), ask({ when: 'cost > 1.0' }, 'n')], 1],
  ['the validator waits for an earlier policy', [mask(), gate(1), after('gate')], 1],
  ['the mask has a lower order', [mask({ evaluationOrder: 10 }), ask()], 0],
  ['the validator waits for the mask', [mask(), after('b')], 0],
  ['the validator waits for a later policy', [mask(), gate(200), after('gate')], 0],
  ['the validator comes first', [mask(), ask({}, 'a')], 0],
  ['the mask is in another phase', [mask({ phase: 'post' }), ask()], 0],
  ['the mask is in shadow mode', [mask({ mode: 'shadow' }), ask()], 0],
  ['the validator is disabled', [mask(), ask({ enabled: false })], 0],
])('a mask before a validator, when %s', async (_, policies, count) => {
  const diagnostics = await diagnosticsOf([judge, ...policies]);
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  expect(diagnostics.filter(({ code }) => code === 'mask-order-by-name')).toHaveLength(count);
});
